#include "partial/partial.h"

namespace ptrc::partial {

void init() {}
void place(PlannedStmt *) {}
void before_run(QueryDesc *, uint64) {}

}  // namespace ptrc::partial
