"""Where accented letters stand in the languages of each Latin code page.

One byte is ñ in cp1252 and ń in cp1250. Spanish puts its letter before a vowel and Polish never
does, so "Muñoz" and "Toruń" each have one likely reading, while "Doğan" and "Doðan" are left
for the user to choose between.
"""

# ruff: noqa: RUF001

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_VOWELS = "aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýăąęěőůűıāēīūėįų"
_SIGNS = "€£¥§©®™°±«»¿¡·•½¼¾²³ºªµ\xd7÷"
_PUNCTUATION = re.compile("[\\xa0\\xad‘’“”„–—…´•·]")
# Inside a name, those are what the letters of a Mac's or DOS's code page turn into.
_INSIDE_NAME = re.compile(
    r"[a-zA-Z][‘“”„][a-z]|^[A-Z][a-z]*[–—][a-z]|^[A-Z][a-z]{2,}(?<!ll)(?<!qu)’(?![stdl]$|[lrv][le]$)[a-z]"
)


@dataclass(frozen=True)
class Spelling:
    alphabets: Sequence[str]
    """Each language's letters beyond a to z. A word keeps to one language."""
    places: Mapping[str, str]
    """Where some of them can stand: `_` is the letter, V a vowel and C a consonant."""

    def allows(self, text: str) -> bool:
        words = _PUNCTUATION.sub(" ", text).split()
        return not _INSIDE_NAME.search(text) and all(map(self._allows_word, words))

    def _allows_word(self, word: str) -> bool:
        word = re.sub(
            r"^[¿¡«°µ](?=.)|(?<=.)[®™©»²°]+$|(?<=^m)³|^[£€](?=[km]$)|^[ºª](?=[A-Z]$)", "", word
        )
        if word.isascii() or all(sign in _SIGNS for sign in word):
            return True
        has_inner_capital = any(letter.isupper() and letter > "z" for letter in word[1:])
        is_upside_down = word[0] > "z" and word[0].islower() and word[1:].isupper()
        if is_upside_down or (has_inner_capital and re.search("[a-z]", word)):
            return False
        word = word.replace("İ", "i").lower()
        if re.search("[^a-z]{4}", word) or not re.search("[a-z]|^[àáåèéíóôøú]$", word):
            return False
        accents = set(re.findall("[^a-z]", word))
        return any(accents <= set(alphabet) for alphabet in self.alphabets) and all(
            self._fits(letter, f"{word[:i]}_{word[i + 1 :]}")
            for i, letter in enumerate(word)
            if letter in accents
        )

    def _fits(self, letter: str, around: str) -> bool:
        place = next((place for letters, place in self.places.items() if letter in letters), "")
        pattern = place.replace("V", f"[{_VOWELS}]").replace("C", f"[^{_VOWELS}]")
        return re.search(pattern, around) is not None


WESTERN = Spelling(
    alphabets=(
        "äöüßé",  # German
        "àâæçéèêëîïôœùûüÿ",  # French
        "áéíñóúüàèìòùçïºª",  # Spanish, Catalan and Italian
        "áàâãçéêíóôõúºª",  # Portuguese
        "åäæöøéü",  # Nordic
        "éèëïöüóâêû",  # Dutch and Frisian
        "áæðéíóöúýþø",  # Icelandic and Faroese
        "çöüâ",  # what it has of Turkish
        "šžáéíóúäöô",  # and of Czech, Slovak and Finnish
    ),
    places={
        "ã": "_[oe]|_s?$",
        "õ": "_e",
        "æ": "(^|C)_(C|$|u)|^la?_t",
        "ø": "(^|C)_(C|$|[eiy])",
        "ç": "V_|_V|[nr]_$",
        "è": "(^|C|[iuyéo])_C|C_$|^no_$|^_$",
        "ê": "_([lmnqrv]|s$|t([ersu]|$)|ch|pe|a|$)",
        "ë": "V_|nt_$",
        "ìù": "_$",
        "í": "_(?!i)",
        "î": "[ao]_|^_l|_m",
        "ï": "V_",
        "ñ": "(^|V)_V",
        "ò": "(^|C|i)_(C|$)",
        "û": "o_|_(l[ée]|r$|che|te$|[dns])",
        "œ": "_(u|il)",
        "ð": "(V|[rgf])_",
        "þ": "^_|_ór",
        "šž": "V_|_V|^_[kmptv]",
        "ºª": "^[a-z]{1,3}_$",
    },
)
CENTRAL = Spelling(
    alphabets=(
        "ąćęłńóśźż",  # Polish
        "áäčďéěíľňóôŕřšťúůýž",  # Czech and Slovak
        "áéíóöőúüű",  # Hungarian
        "ăâîşţ",  # Romanian
        "čćđšž",  # Croatian, Bosnian, Serbian and Slovene
    ),
    places={
        "ă": "_(?![aeo])",
        "ą": "._",
        "ę": "i_|_([bćdgkłpśzż]|c(?!he)|s.|t[^ersu]|$)",
        "ě": "[bdfmnptv]_",
        "ő": "_(?!e)",
        "ů": "C_C|([bjkmnpvš]|C[rl]|[áí].*t)_$",
        "ű": "(^|C|y)_",
        "č": "_V|V_($|[knt]|[lm][aiá])|^_[tmr]|C[rl]_(k|$)|š_|V[nr]_$|[aou]_v",
        "ć": "V_|_V|^_[wm]|[śš]_",
        "ď": "_([aouá]|k|$)",
        "đ": "_(?!ur$)V|V_$|^_",
        "ń": "V_(C|$)",
        "ň": "V_|_V",
        "ŕ": "^[hktvz]_[bčnst]",
        "ř": "V_|(^|[bdfhkptvz])_[aeiouáéíý]|et_[vž]",
        "ş": "V_|_V|^_",
        "ś": "V_(?!u)|^_[rw]|_[ćclmnp]",
        "ľ": "V_|_V",
        "šž": "V_|_V|^_|[rl]_[^t]",
    },
)
TURKISH = Spelling(
    alphabets=("çğıöşüâîû",),
    places={"ğ": "V_", "ı": "(^|C|y)_(C|y|$)"},
)
BALTIC = Spelling(
    alphabets=(
        "ąčęėįšųūž",  # Lithuanian
        "āčēģīķļņšūž",  # Latvian
        "äõöüšž",  # Estonian
    ),
    places={
        "ą": "^_ž|_[sž]V|j_$",
        "ā": "^(?!.*(ch|c_m|_ng|[qwxy]|[ei]a|nc)).*_(.*[aeisšu])?$",
        "č": CENTRAL.places["č"],
        "ē": "(^|C)_C",
        "ė": "(^|C)_",
        "ę": "k_s|_s$",
        "ģ": "_V",
        "į": "^_[sš]t|[tj]_$",
        "ī": "C_[^m]|[^n]_m",
        "ķ": "(^|V|[šlņ])_[eiēī]",
        "ļ": "_([aeioujgņkčš]|$)",
        "ņ": "V_|_V",
        "š": "_(?!ur$)",
        "ū": "(^|C|i)_",
        "ų": "[ijkt]_$",
    },
)
