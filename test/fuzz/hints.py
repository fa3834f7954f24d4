"""Input for the hint scanner: comments of every shape, around hints that count and that do not."""
from __future__ import annotations

from random import Random

from script import Sql, Text, optional

PIECES = ("RESULT_CACHE", "NO_RESULT_CACHE", "result_cache", "RESULT_CACHEX", "NO_", "RESULT", "+",
          " ", " ", "\n", "\t", "\r", "'", '"', "$$", "--", "(", ")", ",", ";", "é", "\\", " * ",
          " / ", "SELECT", "x" * 300)


def noise(random: Random, depth: int = 0) -> str:
    """The inside of a block comment, in which any nested ones are closed."""
    pieces = [f" /*{noise(random, depth + 1)}*/ " if depth < 3 and random.random() < 0.1
              else random.choice(PIECES) for _ in range(random.randrange(7))]
    return "".join(pieces)


def comment(random: Random) -> str:
    if random.random() < 0.2:
        return "--" + noise(random).replace("\n", " ").replace("\r", " ") + "\n"
    return f"/*{random.choice(('+', '+ ', ''))}{noise(random)}*/"


def with_comments(random: Random, sql: Text) -> Text:
    return Sql(optional(comment(random), " "), sql, optional(" ", comment(random)))


def plain_comment(random: Random) -> str:
    """One that is no hint, whatever it contains."""
    return random.choice((f"/* {noise(random)}*/", "-- /*+ RESULT_CACHE */\n", " ", "\n",
                          "/* /*+ NO_RESULT_CACHE */ */", "/**/", ""))


def hinted_query(random: Random, value: int) -> tuple[str, bool | None]:
    """A query of table t0, and whether its hint turns the result cache on or off, if it has one."""
    wish = random.choice((True, False, None))
    word = {True: "result_cache", False: "no_result_cache", None: "result_caches"}[wish]
    word = "".join(random.choice((letter, letter.upper())) for letter in word)
    spaces = ("", " ", "\n", " \t")
    hint = f"/*+{random.choice(spaces)}{word}{random.choice(spaces)}*/"
    places = [plain_comment(random) for _ in range(4)]
    places[random.randrange(4)] += hint
    decoy = random.choice(("'/*+ RESULT_CACHE */'", "$$/*+ NO_RESULT_CACHE */$$",
                           '1 AS "/*+ RESULT_CACHE */"', "1"))
    select = random.choice(("SELECT", "select", "SeLeCt"))
    return (f"{places[0]}{places[1]}{select} {places[2]}{places[3]} count(*) + {value}, {decoy}"
            f" FROM t0 {comment(random)}", wish)
