"""Pairs of names. They are made up, and stand for no patient."""

import random
import subprocess
import sys

import pytest

from calcarine.details.person import Person


def pairs(table):
    return [tuple(line.strip().split(" | ")) for line in table.strip().splitlines()]


SAME = pairs("""
    Ann Schäfer | Ann Schaefer
    Ann Schäfer | SCHAFER, ANN
    Ann Schaefer | Ann Schafer
    Bjørn Sample | Bjoern Sample
    Bjørn Sample | Bjorn Sample
    Bjoern Sample | Bjorn Sample
    Åse Sample | Aase Sample
    Jürgen Müller | Jurgen Mueller
    Ann O'Brien | O_Brien_Ann
    Ann O'Brien | Ann OBrien
    Ann OBrien | O Brien, Ann
    Ann D’Arcy | Ann D'Arcy
    Ann van der Berg | Vanderberg, Ann
    Müller | M?ller
    Müller | M??ller
    Müller | M\ufffdller
    Müller | M_ller
    Ann Müller | M ller Ann
    Ann Mueller | M?ller, Ann
    Ann Muller | M_ller_Ann
    ANN MÜLLER | ANN M_LLER
    Sára Sample | S?ra Sample
    Torbjörn Dräger | Torbj_rn_Dr_ger
    Tomáš Sample | Tom___Sample
    Michał Müller | MichaÅ MÃ¼ller
    İlker Sample | _lker_Sample
    René Sample | Ren__Sample
    Łukasz Sample | _ukasz_Sample
    Ann Müller | Ann MÃ¼ller
    Łukasz Sample | Å ukasz Sample
    Ann Weiß | Ann WeiÃŸ
    MATÚŠ SAMPLE | Matus Sample
    Ann Straße | Ann Strasse
    Łukasz Sample | Lukasz Sample
    Søren Łuk | LUK, Soren
    Иванова Мария | Ivanova Maria
    Иванова Мария | Mariya Ivanova
    Иванова Мария Петровна | Maria P Ivanova
    Фёдоров Алексей | Федоров Алексей
    Фёдоров Алексей | Alexei Fyodorov
    Παπαδόπουλος Γιώργος | Giorgos Papadopoulos
    ΕΥΑΓΓΕΛΟΥ ΧΡΗΣΤΟΣ | Christos Evangelou
    Ivanova Maria (Иванова Мария) | Ivanova Maria
    Ivanova Maria (Иванова Мария) | Иванова Мария
    Yamada Taro=山田太郎 | Taro Yamada
    Yamada^Taro=山田^太郎=やまだ^たろう | 山田太郎
    Yamada Taro=???? | Yamada Taro
    やまだ たろう | ヤマダ タロウ
    Ann B. Sample | Sample, Ann Beth
    Ann Sample | Ann Beth Sample
    Dr Ann Sample | Mrs Ann Beth Sample
    Zoë Sample-Test | zoe sample test
    John Sample Jr. | John Sample Junior
    Baby Sample | SAMPLE, BABY
    Son Sample | Sample Son
    Nguyen V Son | Nguyễn Văn Sơn
    Baby of Sample One | BABY_OF_SAMPLE_ONE
    Ahmad bin Sample | Ahmad Sample
    Ravi s/o Sample | Ravi Sample
    Null, Anna | Anna Null
    Sample 1 | Sample1
""")
OPEN = pairs("""
    Yamada Taro | 山田太郎
    Son Sample | 손흥민
    山田太郎 | ヤマダタロウ
    Sample | Ann Sample
    Mrs Sample | Ann Sample
    John Sample | John Sample Jr
    Ann Sample | ??? ??????
    Ann Sample | A?? S?????
    Ann Sample | Anonymous
    Anonymous | Anonymous
""")
DIFFERENT = pairs("""
    Sample One | Baby of Sample One
    Sample One | Sample One, Baby Girl
    Sample One | BB Sample One
    Sample One | B/O Sample One
    Sample One | S/O Sample One
    Sample One | Newborn Sample One
    Sample One | TwinA Sample One
    Sample One | Son of Sample One
    Sample One | RN de Sample One
    Sample One | Bébé Sample One
    Sample One | Neugeborenes Sample One
    Иванова Мария | Иванова Мария, новорожденный
    Ivanova Maria | Ребёнок Иванова Мария
    山田花子 | Baby of 山田花子
    Baby Sample | Baby of Baby Sample
    Son Sample | Son of Sample
    Baby Boy Sample | Baby Girl Sample
    Twin A Sample | Twin B Sample
    Twin A Sample | Twin B Ann Sample
    Twin Sample | Twin 2 Sample
    John Sample Jr | John Sample Sr
    John Sample II | John Sample III
    John Sample I | John Sample II
    Mr John Sample | Mrs John Sample
    Ahmad bin Ali Sample | Ali Sample
    Michael Sample | Michal Sample
    Michaela Sample | Michala Sample
    Ann Sample | Anna Sample
    Mario Sample | Maria Sample
    Joel Sample | Jol Sample
    Xuemei Sample | Xumei Sample
    Paul A Sample | Paula Sample
    A Sample | Ann Sample
    Ann C Sample | Ann Beth Sample
    Sample 1 | Sample 2
    Sample 1 2 | Sample 12
    Test Patient 3 | Test Patient 4
    Ann Müller | Ann Möller
    Ann Mueller | Ann Moeller
    Ann M?ller | Ann Meier
    Ann Null | Ann Sample
    山田太郎 | 山田次郎
    山田 さくら | 山田 花子
    Yamada Taro=山田太郎 | 佐藤花子
    Yamada Taro=山田太郎 | Sato Hanako
    राम Sample | रमा Sample
    Иванова Мария | Petrova Anna
    Иванова Мария | Ivanov Mario
    Иванова Мария | Иванова Марина
    Παπαδόπουλος Γιώργος | Nikos Papadopoulos
""")


def verdict(first, second):
    one, other = Person(name=first), Person(name=second)
    if one.differences(other):
        return "different"
    if one.is_same(other):
        return "same"
    return "open"


@pytest.mark.parametrize(("first", "second"), SAME)
def test_two_spellings_of_a_name_are_one_person(first, second):
    assert verdict(first, second) == verdict(second, first) == "same"


@pytest.mark.parametrize(("first", "second"), OPEN)
def test_names_that_say_too_little_neither_differ_nor_show_one_person(first, second):
    assert verdict(first, second) == verdict(second, first) == "open"
    assert Person("P1", first).is_same(Person("P1", second))


@pytest.mark.parametrize(("first", "second"), DIFFERENT)
def test_relatives_and_near_namesakes_are_other_people(first, second):
    assert verdict(first, second) == verdict(second, first) == "different"


def test_order_does_not_matter_and_no_name_differs_from_itself():
    chance = random.Random(0)
    words = sorted({w for pair in SAME + OPEN + DIFFERENT for w in " ".join(pair).split()})
    for _ in range(1000):
        pool = chance.sample(words, 4)
        first, second = (" ".join(chance.choices(pool, k=chance.randint(1, 4))) for _ in "12")
        assert verdict(first, second) == verdict(second, first), (first, second)
        assert verdict(first, first) != "different", first
        if Person(name=first).is_named and "?" not in first:
            assert verdict(first, first) == "same", first


def test_any_text_can_be_compared():
    chance = random.Random(0)
    signs = "ab1 _,?'=/~*ьъ山ゃー́İßŉﬁ½ªΣϊ\u200d\ufffd\ud800ÃÅ\x81\n"
    for _ in range(3000):
        first, second = ("".join(chance.choices(signs, k=chance.randint(0, 6))) for _ in "12")
        for before in ("", "Ann Sample "):
            one, other = before + first, before + second
            assert verdict(one, other) == verdict(other, one), (one, other)


def test_names_in_ascii_need_no_transliteration():
    code = (
        "import sys; from calcarine.details.person import Person;"
        "Person(name='Ann Sample').is_same(Person(name='Bea M?ller')); print(*sys.modules)"
    )
    assert "anyascii" not in subprocess.check_output([sys.executable, "-c", code], text=True)
