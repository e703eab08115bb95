"""Queries that read like app searches. Brands are strung together from syllables."""

# ruff: noqa: SIM905 - as list literals, the vocabularies would take a line a word

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elaal.market.chance import stream

Texts: TypeAlias = "pa.Array[Any]"
QueryNames: TypeAlias = Callable[[NDArray[np.int64]], Texts]
"""A function that gives the text of a market's queries, by their numbers."""

MOST_RECURRING = 20_000
_RARE_WORDS, _RARE_PHRASES = 10_000, 1_000
RARE_QUERIES = _RARE_WORDS * _RARE_PHRASES

_THINGS = (
    "maps, vpn, photo editor, music player, weather, chess, video editor, translator, keyboard, "
    "racing game, calculator, camera, dictionary, football, browser, taxi, wallpaper, recipes, "
    "flashlight, scanner, messenger, puzzle, radio, calendar, file manager, banking, alarm clock, "
    "notes, podcasts, solitaire, step counter, pdf reader, launcher, food delivery, sudoku, news, "
    "word game, screen recorder, ringtones, compass, yoga, antivirus, email, piano, flights, "
    "drawing, budget planner, karaoke, cleaner, stickers, video player, audiobooks, farm game, "
    "qr reader, meditation, guitar tuner, hotels, comics, to do list, wallet, backgammon, quiz, "
    "voice recorder, collage maker, workout, bus times, coloring book, password manager, dating, "
    "live tv, crossword, shopping, sleep sounds, language course, tower defense, gallery, jobs, "
    "call blocker, cooking game, timer, diary, horoscope, speed test, logo maker, billiards, "
    "parking, remote control, calorie counter, flashcards, zombie game, ebooks, stocks, "
    "train tickets, fonts, metronome, fishing game, baby monitor, unit converter, coupons, cricket"
).split(", ")
_BEFORE = ",free,best,offline,new,simple,fast,kids,small,smart,easy,3d,cute,classic,pro".split(",")
_AFTER = ",app,download,no ads,for tablet,lite,online,update".split(",")
_STARTS = "zu vo ki ny qua bri flo ta mi plu sno dra wy ji lu ve xo gli pe ru ska tri ho ce".split()
_MIDDLES = "m l v r n z b d k p s t f g mb nd lv rk zz sk nt lm rb ff".split()
_ENDS = (
    "ora ixo ello umi avo ique opa enzo ily uva aro ivo onna exa ulo ami etto ooli yra abu "
    "inko ado essa urra olo ibi anta uxi emo alu isk onic uno eva ypo arra ondo izu elle oka"
).split()


def is_brand(ranks: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Returns which ranks are brand queries: three in seven, about as many as the paper has."""
    return np.isin(ranks % 7, (1, 3, 6))


def made_up_words() -> Texts:
    """Returns words that could be brands."""
    return _vocabulary()[0][:_RARE_WORDS]


def query_names(queries: NDArray[np.int64], recurring: int) -> Texts:
    """Returns the text of each query.

    Queries below `recurring` are ranks by volume; the others count through the rare ones.
    """
    words, phrases = _vocabulary()
    is_rare = queries >= recurring
    phrase, word = np.divmod(queries[is_rare] - recurring, _RARE_WORDS)
    rare = pc.binary_join_element_wise(
        words.take(word), phrases.take(phrase), pa.repeat(" ", len(word))
    )
    places = np.where(is_rare, MOST_RECURRING + np.cumsum(is_rare) - 1, queries)
    names: Texts = pa.concat_arrays([recurring_names(), rare]).take(places)
    return names


@cache
def recurring_names() -> Texts:
    words, phrases = _vocabulary()
    brand = is_brand(np.arange(MOST_RECURRING))
    places = np.where(brand, np.cumsum(brand), len(words) + np.cumsum(~brand)) - 1
    return pa.concat_arrays([words, phrases]).take(places)


@cache
def app_ids() -> Texts:
    """Returns all app ids. A brand query's own app has the query's rank; other apps follow."""
    others = _vocabulary()[0].to_pylist()[_RARE_WORDS:]
    names = [*recurring_names().to_pylist(), *others]
    return pa.array([f"example.{name}".replace(" ", "_") for name in names], pa.string())


@cache
def _vocabulary() -> tuple[Texts, Texts]:
    words = list(dict.fromkeys(map("".join, product(_STARTS, _MIDDLES, _ENDS))))
    stream(0, "words").shuffle(words)
    plainest_first = sorted(product(_AFTER, _BEFORE), key=lambda pair: sum(map(bool, pair)))
    phrases = [
        f"{before} {thing} {after}".strip() for after, before in plainest_first for thing in _THINGS
    ]
    return pa.array(words, pa.string()), pa.array(phrases, pa.string())
