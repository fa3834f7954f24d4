// From a subtree of a finished plan to the recipe for its key, or to the reason why it has none.
#pragma once

#include "plan/fingerprint.h"
#include "plan/purity.h"
#include "reuse/recipe.h"

namespace ptrc::reuse {

// By the planner's estimates, which are trusted only to tell what is far from worth an entry.
plan::Refusal check_cost(const Plan *plan);
plan::Refusal check_size(double estimated_bytes);

struct SubplanRecipe {
  plan::Refusal refusal{};  // if set, the rest means nothing
  Recipe recipe{};          // its inputs are the fingerprint's outside parameters
  bool partial = false;     // as in the fingerprint
};

// For one statement, which must have passed check_statement().
class SubplanRecipes {
 public:
  SubplanRecipes(const Planning &planning, PlannedStmt *statement)
      : planning_(planning), fingerprinter_(statement), judge_(statement) {}

  // For entries that hold `root`'s columns, or those chosen in `options`, admitted by benefit.
  SubplanRecipe of(plan::Layer layer, Plan *root, const plan::FingerprintOptions &options = {});

 private:
  const Planning &planning_;
  plan::Fingerprinter fingerprinter_;
  plan::PurityJudge judge_;
};

}  // namespace ptrc::reuse
