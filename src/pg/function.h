// A reference to a lambda, for callbacks that cross a source file.
#pragma once

#include "pg/server.h"

namespace ptrc::pg {

template <typename Signature>
class FunctionRef;

// Owns nothing: use it as a parameter, never as a member that outlives the call.
template <typename Result, typename... Args>
class FunctionRef<Result(Args...)> {
 public:
  template <typename Callable>
  FunctionRef(const Callable &callable)  // NOLINT(google-explicit-constructor)
      : callable_(&callable), call_([](const void *target, Args... args) -> Result {
          return (*static_cast<const Callable *>(target))(args...);
        }) {}

  Result operator()(Args... args) const { return call_(callable_, args...); }

 private:
  const void *callable_;
  Result (*call_)(const void *, Args...);
};

}  // namespace ptrc::pg
