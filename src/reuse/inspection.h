// What may be shared between statements, and what must then be in the key.
//
// Rows can be shared if they follow from the data, the key and nothing else. An inspection reads a
// query, or the expressions and scans of part of a plan, and either refuses it or lists the values
// that its key needs beyond the tree itself.
#pragma once

#include "pg/nodes.h"
#include "plan/refusal.h"
#include "reuse/functions.h"

namespace ptrc::reuse {

// A table or view: its mode is not `never`.
plan::Refusal check_mode(Oid relation);

// A table that is scanned: its changes can be tracked, and its mode is not `never`.
plan::Refusal check_leaf(Oid relation);

// An index that is scanned: it finds exactly the rows that a table scan would.
plan::Refusal check_index(Oid index);

// A type whose values go into an entry or a key: they mean the same in every connection.
plan::Refusal check_stored_type(Oid type);

// Equal trees, inspected in the same order, give their lists in the same order.
class Inspection {
 public:
  // A SELECT, with its subqueries. Also refuses row locks, samples, modifying CTEs and relations
  // that cannot be tracked. A whole query must be inspected before the planner folds its constants.
  void query(Query *query);

  // An expression or a list, from a query or a plan. Enters SubLinks, but not the plans of
  // SubPlans.
  void expression(Node *expression);

  // Each does as its check_ function above, and remembers the refusal.
  void leaf(Oid relation);
  void index(Oid index) { refuse(check_index(index)); }
  void stored_type(Oid type);

  // The first refusal stands, and nothing more is inspected after it.
  void refuse(plan::Refusal refusal) {
    if (!refusal_) refusal_ = refusal;
  }
  plan::Refusal refusal() const;

  // The statement's own parameters, as Param nodes, each once.
  List *parameters() const { return parameters_; }

  // Column-free expressions that read the clock or the session, such as current_date.
  List *evaluated() const { return evaluated_; }

  // OIDs of the relations that define the row types used, and of the leaves passed to leaf().
  List *relations() const { return relations_; }

  // OIDs of the functions called that are not built in.
  List *functions() const { return functions_; }

 private:
  struct Traits;

  Traits visit(Node *node);
  Traits visit_children(Node *node);
  void visit_query(Query *query);
  void visit_range(RangeTblEntry *entry);
  void visit_leaf(Node *node, Traits &traits);
  void visit_calls(Node *node, Traits &traits);
  void visit_function(Oid function, Node *caller, Traits &traits);
  void visit_conversion(Node *node, Traits &traits);
  void visit_defaults(Oid function);
  void visit_domain(Oid domain);
  void visit_printed(Node *caller);
  void visit_type_of(Node *node);
  void visit_type(Oid type);
  void apply(Reads reads, Oid function, Node *caller, Traits &traits);
  void settle(Node *node, Traits &traits);
  void evaluate(Node *expression);

  plan::Refusal refusal_;
  List *parameters_ = NIL;
  Bitmapset *parameter_ids_ = nullptr;
  List *evaluated_ = NIL;
  List *relations_ = NIL;
  List *functions_ = NIL;

  // The fields of an anonymous record may be of any type that is seen elsewhere.
  bool prints_record_ = false;
  List *types_ = NIL;
};

}  // namespace ptrc::reuse
