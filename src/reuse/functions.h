// What a function's result depends on, besides its arguments.
#pragma once

#include "plan/refusal.h"

namespace ptrc::reuse {

enum class Reads : uint8 {
  context,      // at most the settings that are in every key, and definitions
  printing,     // that, and the output functions of its arguments' types
  today,        // that, and the date
  text_search,  // that, and the default text search configuration
  session,      // something else that holds still for a statement: its value goes in the key
  clock,        // the time of day
  unknown,      // anything
};

struct FunctionFacts {
  Reads reads;
  bool built_in_c;  // it holds no resource when it raises an error
  bool rounds;      // nearby arguments give the same result, as with date_trunc()
};

FunctionFacts facts_of(Oid function);

// Why a function that reads the unknown is refused.
plan::Refusal refuse_unknown(Oid function);

// Whether the text of any value of the type, JSON included, follows from the value and the context.
bool is_printable(Oid type);

// What turning text into a value of the type reads. A timestamp's may be the word 'now'.
Reads reads_of_input(Oid type);

}  // namespace ptrc::reuse
