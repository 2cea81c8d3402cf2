"""A social network as a property graph in which many labels share relationship types."""

from dataclasses import dataclass, field

from .community_tables import NONE, Tables, generate
from .dataset import Columns, Dataset, Edges

POST, COMMENT = "Post:Message", "Comment:Message"
CONTINENT, COUNTRY, CITY = "Continent:Place", "Country:Place", "City:Place"
COMPANY, UNIVERSITY = "Company:Organisation", "University:Organisation"

INDEXED_BY_ID = ("City", "Country", "Tag", "Person", "Forum", "Message", "Post", "Comment")
SETUP = (
    *(f"CREATE INDEX FOR (n:{label}) ON (n.name)" for label in ("Country", "Tag", "TagClass")),
    *(f"CREATE INDEX FOR (n:{label}) ON (n.creationDate)" for label in ("Message", "Post")),
    "CREATE INDEX FOR (n:Person) ON (n.firstName)",
    # Copies without an index, and in a type of their own, for queries that compare the forms.
    "MATCH (m:Message)"
    " SET m.time = datetime({epochMillis: m.creationDate}), m.millis = m.creationDate",
    "MATCH (p:Person)-[:IS_LOCATED_IN]->(city) CREATE (p)-[:LIVES_IN]->(city)",
)

# A type, and its two ends as labels. Then the table, with its columns for the ends and properties.
RELATIONSHIPS = (
    ("IS_PART_OF", COUNTRY, CONTINENT, "country", "id continent"),
    ("IS_PART_OF", CITY, COUNTRY, "city", "id country"),
    ("IS_SUBCLASS_OF", "TagClass", "TagClass", "tagclass", "id parent"),
    ("HAS_TYPE", "Tag", "TagClass", "tag", "id tagclass"),
    ("IS_LOCATED_IN", COMPANY, COUNTRY, "company", "id country"),
    ("IS_LOCATED_IN", UNIVERSITY, CITY, "university", "id city"),
    ("IS_LOCATED_IN", "Person", CITY, "person", "id city"),
    ("IS_LOCATED_IN", POST, COUNTRY, "message", "id country"),
    ("IS_LOCATED_IN", COMMENT, COUNTRY, "message", "id country"),
    ("KNOWS", "Person", "Person", "knows", "a b creationDate"),
    ("HAS_INTEREST", "Person", "Tag", "interest", "person tag"),
    ("STUDY_AT", "Person", UNIVERSITY, "study", "person university classYear"),
    ("WORK_AT", "Person", COMPANY, "work", "person company workFrom"),
    ("LIKES", "Person", POST, "likes", "person message creationDate"),
    ("LIKES", "Person", COMMENT, "likes", "person message creationDate"),
    ("HAS_MODERATOR", "Forum", "Person", "forum", "id moderator"),
    ("HAS_MEMBER", "Forum", "Person", "member", "forum person joinDate"),
    ("HAS_TAG", "Forum", "Tag", "forum_tag", "forum tag"),
    ("CONTAINER_OF", "Forum", POST, "message", "forum id"),
    ("HAS_CREATOR", POST, "Person", "message", "id creator"),
    ("HAS_CREATOR", COMMENT, "Person", "message", "id creator"),
    ("HAS_TAG", POST, "Tag", "message_tag", "message tag"),
    ("HAS_TAG", COMMENT, "Tag", "message_tag", "message tag"),
    ("REPLY_OF", COMMENT, POST, "message", "id parent"),
    ("REPLY_OF", COMMENT, COMMENT, "message", "id parent"),
)


@dataclass(frozen=True)
class Community(Dataset):
    """A comment's `id` is not its row number: posts and comments are numbered together."""

    tables: Tables = field(default_factory=dict)
    """The same network as a relational database would hold it."""


def community(people: int) -> Community:
    tables = generate(people)
    nodes = _nodes(tables)
    edges = [_edges(tables, nodes, *relationship) for relationship in RELATIONSHIPS]
    return Community(f"community-{people}", nodes, edges, INDEXED_BY_ID, SETUP, tables)


def _nodes(tables: Tables) -> dict[str, Columns]:
    def properties(table: str, keys: str, rows: slice) -> Columns:
        return {key: tables[table][key][rows] for key in keys.split()}

    everything = slice(None)
    posts = int((tables["message"]["parent"] == NONE).sum())
    message = "id creationDate locationIP browserUsed content length"
    person = "id firstName lastName gender birthday creationDate email locationIP browserUsed"
    named = (CONTINENT, COUNTRY, CITY, COMPANY, UNIVERSITY, "TagClass", "Tag")
    return {
        **{
            label: properties(label.split(":")[0].lower(), "id name", everything) for label in named
        },
        "Person": properties("person", person, everything),
        "Forum": properties("forum", "id title creationDate", everything),
        POST: properties("message", f"{message} imageFile language", slice(posts)),
        COMMENT: properties("message", message, slice(posts, None)),
    }


def _edges(
    tables: Tables,
    nodes: dict[str, Columns],
    kind: str,
    source: str,
    target: str,
    table: str,
    keys: str,
) -> Edges:
    source_key, target_key, *properties = keys.split()
    source_ids, target_ids = nodes[source]["id"], nodes[target]["id"]
    sources = tables[table][source_key] - source_ids[0]
    targets = tables[table][target_key] - target_ids[0]
    kept = (sources >= 0) & (sources < len(source_ids))
    kept &= (targets >= 0) & (targets < len(target_ids))
    if kind == "KNOWS":
        kept &= sources < targets
    columns = {key: tables[table][key][kept] for key in properties}
    return Edges(kind, source, target, sources[kept], targets[kept], columns)
