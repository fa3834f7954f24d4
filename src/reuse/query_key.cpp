#include "reuse/query_key.h"

#include "pg/queries.h"
#include "plan/fingerprint_expression.h"

namespace ptrc::reuse {
namespace {

using pg::as;

class QueryEncoder final : public plan::ExpressionEncoder {
 public:
  using ExpressionEncoder::ExpressionEncoder;

  // Names show in a result only through a whole-row value, as in row_to_json(t).
  void append_names_if_visible() {
    if (!has_whole_row_) return;
    for (auto *entry : pg::each<RangeTblEntry>(ranges_)) fields(entry->eref->colnames);
  }

 private:
  bool intercept(Node *node) override;
  bool join_tree(Node *node);
  void query(const Query *n);
  void range(RangeTblEntry *n);
  void common_table(const CommonTableExpr *n);

  List *ranges_ = NIL;
  bool has_whole_row_ = false;
};

bool QueryEncoder::intercept(Node *node) {
  switch (nodeTag(node)) {
    case T_Var:
      if (as<Var>(node)->varattno == InvalidAttrNumber) has_whole_row_ = true;
      return false;
    case T_Query:
      query(as<Query>(node));
      return true;
    case T_RangeTblEntry:
      range(as<RangeTblEntry>(node));
      return true;
    case T_CommonTableExpr:
      common_table(as<CommonTableExpr>(node));
      return true;
    case T_SubLink: {
      const auto *n = as<SubLink>(node);
      fields(n->subLinkType, n->subLinkId, n->testexpr, n->subselect);
      return true;
    }
    case T_GroupingSet: {
      const auto *n = as<GroupingSet>(node);
      fields(n->kind, n->content);
      return true;
    }
    case T_WindowClause: {
      const auto *n = as<WindowClause>(node);
      fields(n->partitionClause, n->orderClause, n->frameOptions, n->startOffset, n->endOffset,
             n->startInRangeFunc, n->endInRangeFunc, n->inRangeColl, n->inRangeAsc,
             n->inRangeNullsFirst, n->winref);
      return true;
    }
    default:
      return join_tree(node);
  }
}

bool QueryEncoder::join_tree(Node *node) {
  switch (nodeTag(node)) {
    case T_RangeTblRef:
      fields(as<RangeTblRef>(node)->rtindex);
      return true;
    case T_FromExpr: {
      const auto *n = as<FromExpr>(node);
      fields(n->fromlist, n->quals);
      return true;
    }
    case T_JoinExpr: {
      const auto *n = as<JoinExpr>(node);
      fields(n->jointype, n->larg, n->rarg, n->quals, n->rtindex);
      return true;
    }
    case T_SetOperationStmt: {
      const auto *n = as<SetOperationStmt>(node);
      fields(n->op, n->all, n->larg, n->rarg, n->colTypes, n->colTypmods, n->colCollations,
             n->groupClauses);
      return true;
    }
    default:
      return false;
  }
}

// The fields left out serve other commands, or follow from these.
void QueryEncoder::query(const Query *n) {
  if (n->commandType != CMD_SELECT) return refuse("the statement modifies data");
  if (n->rowMarks != NIL) return refuse("the query locks rows");
  fields(n->cteList, n->rtable, n->jointree, n->targetList, n->groupClause, n->groupDistinct,
         n->groupingSets, n->havingQual, n->windowClause, n->distinctClause, n->hasDistinctOn,
         n->sortClause, n->limitOffset, n->limitCount, n->limitOption, n->setOperations);
}

void QueryEncoder::range(RangeTblEntry *n) {
  fields(n->rtekind, n->lateral, n->securityQuals);
  if (n->rtekind != RTE_RELATION && n->eref != nullptr) ranges_ = lappend(ranges_, n);
  switch (n->rtekind) {
    case RTE_RELATION:
      if (n->tablesample != nullptr) return refuse("reads a table sample");
      return fields(n->relid, n->inh);
    case RTE_SUBQUERY:
      return fields(n->relid, n->security_barrier, n->subquery);
    case RTE_JOIN:
      // The columns after the merged ones are just those of the two sides.
      fields(n->jointype, n->joinmergedcols, n->joinleftcols, n->joinrightcols);
      for (int i = 0; i < n->joinmergedcols && i < list_length(n->joinaliasvars); i++)
        node(list_nth(n->joinaliasvars, i));
      return;
    case RTE_FUNCTION:
      return fields(n->functions, n->funcordinality);
    case RTE_VALUES:
      return fields(n->values_lists, n->coltypes, n->coltypmods, n->colcollations);
    case RTE_CTE:
      return fields(n->ctename, n->ctelevelsup, n->self_reference, n->coltypes, n->coltypmods,
                    n->colcollations);
    case RTE_RESULT:
      return;
    default:
      if (const auto expressions = pg::group_expressions(n)) return fields(*expressions);
      return refuse("reads a kind of relation that ptrc does not know");
  }
}

// The rewriter has already spelt out SEARCH and CYCLE in the query.
void QueryEncoder::common_table(const CommonTableExpr *n) {
  fields(n->ctename, n->ctematerialized, n->cterecursive, n->ctequery, n->ctecoltypes,
         n->ctecoltypmods, n->ctecolcollations);
}

}  // namespace

plan::Refusal encode_query(rows::Buffer &out, Query *query) {
  QueryEncoder encoder(out);
  encoder.node(query);
  encoder.append_names_if_visible();
  return encoder.refusal();
}

}  // namespace ptrc::reuse
