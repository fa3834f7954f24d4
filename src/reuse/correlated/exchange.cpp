// A per-query node's exchange with the shared pool.
//
// Nobody waits for such a payload: it is complete only when its statement ends.
#include "partial/exchange.h"

#include "reuse/attempt.h"
#include "reuse/correlated/correlated.h"

namespace ptrc::reuse::correlated {
namespace {

store::Microseconds microseconds(double seconds) {
  return static_cast<store::Microseconds>(seconds * 1e6);
}

class PoolExchange final : public partial::Exchange {
 public:
  PoolExchange(const List *recipe, EState *estate)
      : recipe_(Recipe::from_list(recipe)), execution_(Execution::of(estate)) {
    attempt_.note_start(recipe_, execution_);
  }

  rows::Bytes fetch() override {
    begin();
    return attempt_.outcome() == Outcome::hit ? attempt_.payload() : rows::Bytes{};
  }

  bool wants(uint64 count, size_t size, double seconds) override {
    if (attempt_.outcome() == Outcome::hit && replacement_.outcome() == Outcome::none &&
        !IsParallelWorker())
      replacement_.begin_replacement(attempt_);
    return filler().admits(count, size, microseconds(seconds));
  }

  void store(std::span<const rows::Bytes> pieces, uint64 count, double seconds) override {
    filler().publish_admitted(pieces, count, microseconds(seconds));
  }

  void decline(const char *reason) override { attempt_.give_up(reason); }

  size_t decide() override {
    begin();
    return attempt_.decision_size();
  }

  void write_decision(char *decision) const override { attempt_.write_decision(decision); }
  void follow(const char *decision) override { attempt_.follow(recipe_, execution_, decision); }
  void explain(ExplainState *es) const override { attempt_.explain(es, recipe_.layer); }

  void close() override {
    attempt_.end();
    replacement_.end();
  }

 private:
  void begin() {
    if (attempt_.outcome() != Outcome::none) return;
    attempt_.begin(recipe_, execution_, store::Wait::no);
    if (!IsParallelWorker()) attempt_.count();
  }

  Attempt &filler() { return attempt_.outcome() == Outcome::hit ? replacement_ : attempt_; }

  Recipe recipe_;
  Execution execution_;
  Attempt attempt_;
  Attempt replacement_;
};

}  // namespace

void init() {
  partial::open_exchange = [](const List *recipe, EState *estate) -> partial::Exchange * {
    return pg::make<PoolExchange>(recipe, estate);
  };
}

}  // namespace ptrc::reuse::correlated
