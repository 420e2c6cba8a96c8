# ruff: noqa: RUF001

import pytest

from tests.tools.tables.files import cells

WESTERN = [
    "Müller",
    "Groß",
    "São João",
    "Conceição",
    "Simões",
    "Inês",
    "Tânia",
    "Muñoz",
    "Íñigo",
    "Mª José",
    "3º B",
    "Hélène",
    "Benoît",
    "Anaïs",
    "Françoise",
    "Zoë",
    "Niccolò",
    "Forlì",
    "Città",
    "Søren",
    "Tromsø",
    "Kjær",
    "Åsa",
    "Jääskeläinen",
    "Guðrún",
    "O’Brien",
    "£5",
    "Acme®",
    "Women’s “Day” – 20°C",
    "GONÇALVES",
    "Gökçe",
    "Šimek",
    "First Nat’l Bank",
    "Piso 3ºA",
    "Têtu",
    "Sigurður",
    "Nîmes",
]
OTHERS = {
    "cp1250": "Tănase|Ionică|Iaşi|Wałęsa|Dębski|Toruń|Jiří|Přerov|Kovač|Anđela|Gergő|Szűcs|Naďa|"
    "Petrů|Pavlů|Kubů|Hanč|Kočvara|Ziętek|Vŕba",
    "cp1254": "Aydın|Doğan|Şimşek|İpek|Çağla",
    "cp1257": "Jānis|Bērziņš|Līga|Eglė|Rūta|Aušra|Kęstutis|Oļga|Gaļina|Sīmanis|Kęsminas",
    "mac_roman": "José|Björn|Muñoz",
    "cp850": "Köln|Müller",
}


def listing(*names):
    return "".join(f"{name}\n" for name in ("Name", *names))


@pytest.mark.parametrize("names", [*([name] for name in WESTERN), WESTERN])
def test_a_western_file_goes_through_unasked(read, names):
    assert cells(read(listing(*names).encode("cp1252"))) == [[name] for name in names]


@pytest.mark.parametrize(
    ("page", "name"), [(page, name) for page in OTHERS for name in OTHERS[page].split("|")]
)
def test_another_code_page_stops_and_shows_the_right_reading(read, page, name):
    with pytest.raises(ValueError, match=f"gives [^;]*{name}.*--encoding"):
        read(listing(name).encode(page))


def test_one_telling_name_far_down_a_file_is_noticed(read):
    with pytest.raises(ValueError, match="cp1254 gives 'Aydın'"):
        read(listing(*["Müller"] * 3000, "Aydın").encode("cp1254"))


def test_the_note_shows_a_word_that_another_code_page_would_change(read):
    assert "gives 'Muñoz'" in read(listing("José", "Muñoz").encode("cp1252")).notes[0]
