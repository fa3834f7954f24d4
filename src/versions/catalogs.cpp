#include "versions/catalogs.h"

#include "pg/system_catalogs.h"

namespace ptrc::versions {
namespace {

// Whether anything but the type's own array depends on it.
bool has_users(Oid type) {
  std::array<ScanKeyData, 2> keys{};
  ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(TypeRelationId));
  ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(type));
  Relation depend = table_open(DependRelationId, AccessShareLock);
  SysScanDesc scan =
      systable_beginscan(depend, DependReferenceIndexId, true, nullptr, keys.size(), keys.data());
  bool found = false;
  while (!found) {
    HeapTuple row = systable_getnext(scan);
    if (row == nullptr) break;
    found = reinterpret_cast<Form_pg_depend>(GETSTRUCT(row))->deptype != DEPENDENCY_INTERNAL;
  }
  systable_endscan(scan);
  table_close(depend, AccessShareLock);
  return found;
}

bool changes_row(Messages messages, int cache, uint32 hash) {
  return std::ranges::any_of(messages, [&](const SharedInvalidationMessage &message) {
    return message.id == cache && message.cc.hashValue == hash;
  });
}

// Whether the messages concern the table's own rows in pg_class or pg_attribute.
bool redefines(Messages messages, Oid table) {
  const Datum key = ObjectIdGetDatum(table);
  HeapTuple row = SearchSysCache1(RELOID, key);
  if (row == nullptr) return true;
  const FormData_pg_class form = *reinterpret_cast<Form_pg_class>(GETSTRUCT(row));
  ReleaseSysCache(row);
  if (form.relkind != RELKIND_RELATION) return true;
  for (AttrNumber column = 1; column <= form.relnatts; column++) {
    const uint32 hash = GetSysCacheHashValue2(ATTNUM, key, Int16GetDatum(column));
    if (changes_row(messages, ATTNUM, hash)) return true;
  }
  return changes_row(messages, RELOID, GetSysCacheHashValue1(RELOID, key));
}

}  // namespace

Reach reach_of_catalog(Oid catalog) {
  switch (catalog) {
    case AuthIdRelationId:
    case AuthMemRelationId:
    case DatabaseRelationId:
    case ParameterAclRelationId:
    case SharedSecLabelRelationId:
      return Reach::cluster;

    case AttrDefaultRelationId:
    case AttributeRelationId:
    case ConstraintRelationId:
    case ForeignTableRelationId:
    case IndexRelationId:
    case InheritsRelationId:
    case PartitionedRelationId:
    case PolicyRelationId:
    case RelationRelationId:
    case RewriteRelationId:
    case TriggerRelationId:
    case TypeRelationId:
      return Reach::relations;

    case DbRoleSettingRelationId:
    case DefaultAclRelationId:
    case DependRelationId:
    case DescriptionRelationId:
    case InitPrivsRelationId:
    case LargeObjectMetadataRelationId:
    case LargeObjectRelationId:
    case NamespaceRelationId:
    case PublicationNamespaceRelationId:
    case PublicationRelRelationId:
    case PublicationRelationId:
    case ReplicationOriginRelationId:
    case SequenceRelationId:
    case SharedDependRelationId:
    case SharedDescriptionRelationId:
    case StatisticExtDataRelationId:
    case StatisticExtRelationId:
    case StatisticRelationId:
    case SubscriptionRelRelationId:
    case SubscriptionRelationId:
    case TableSpaceRelationId:
      return Reach::nothing;

    case ExtensionRelationId:
    case SecLabelRelationId:
      return Reach::database;

    default:
      // Each catalog without a cache is named above. That leaves TOAST tables, which are written
      // only along with their catalog.
      return RelationHasSysCache(catalog) ? Reach::database : Reach::nothing;
  }
}

bool is_freestanding_type(Oid type) {
  return get_typtype(type) != TYPTYPE_COMPOSITE && !type_is_array(type);
}

bool row_type_is_in_use(Oid relation) {
  if (get_rel_relkind(relation) == RELKIND_COMPOSITE_TYPE) return true;
  const Oid type = get_rel_type_id(relation);
  if (!OidIsValid(type)) return false;
  const Oid array = get_array_type(type);
  return has_users(type) || (OidIsValid(array) && has_users(array));
}

List *untouched_default_partitions(Messages messages) {
  List *seen = NIL;
  List *untouched = NIL;
  for (const SharedInvalidationMessage &message : messages) {
    if (message.id != SHAREDINVALRELCACHE_ID) continue;
    if (get_rel_relkind(message.rc.relId) != RELKIND_PARTITIONED_TABLE) continue;
    const Oid partition = get_default_partition_oid(message.rc.relId);
    if (!OidIsValid(partition) || list_member_oid(seen, partition)) continue;
    seen = lappend_oid(seen, partition);
    if (!redefines(messages, partition)) untouched = lappend_oid(untouched, partition);
  }
  return untouched;
}

}  // namespace ptrc::versions
