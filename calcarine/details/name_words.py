"""Words that stand beside a name, and what each says about whose name it is."""

from calcarine.details.spelling import bare


def _words(*lines: str) -> frozenset[str]:
    return frozenset(bare(" ".join(lines)).split())


OF_A_MAN = _words("mr mister herr monsieur señor signor dhr")
OF_A_WOMAN = _words("mrs ms miss frau mme mlle madame sra srta señora signora mevr mevrouw smt")
TITLES = OF_A_MAN | OF_A_WOMAN | _words("dr dra doctor dott prof professor rev sir mx phd esq")
"""They change nothing, except that Mr John Sample is not Mrs John Sample."""

GENERATIONS = {
    **dict.fromkeys(("jr", "jnr", "junior"), "jr"),
    **dict.fromkeys(("sr", "snr", "senior"), "sr"),
    **dict.fromkeys(("ii", "2nd"), "ii"),
    **dict.fromkeys(("iii", "3rd"), "iii"),
    **dict.fromkeys(("iv", "4th"), "iv"),
    "neto": "neto",
}
"""Each with its usual form. They tell a father from his son, but many records leave them out."""

_NUMBERED = (
    f"{word}{rank}"
    for word in ("baby", "boy", "girl", "babyboy", "babygirl", "twin", "zwilling", "bb", "bg", "rn")
    for rank in ("a", "b", "c", "1", "2", "3", "of")
)
ONLY_RELATIVES = _words(
    *_NUMBERED,
    "of newborn neonate infant fetus foetus twin twins triplet quadruplet",
    "babyboy babygirl bb bg nb bbo bgo b/o s/o d/o w/o m/o f/o",
    "daughter mother father brother sister wife husband spouse",
    "neugeborenes neugeborener neugeborene säugling saeugling zwilling drilling",
    "mädchen maedchen tochter",
    "nouveau nourrisson enfant jumeau jumelle fille",
    "rn recién recém nacido nacida nascido nascida hijo hija filho filha",
    "gemelo gemela gemelar gêmeo gêmea mellizo melliza",
    "neonato neonata gemello gemella figlio figlia",
    "pasgeborene tweeling zoon dochter moeder nyfödd nyfødt tvilling datter dotter",
    "noworodek bliźniak córka bebeği yenidoğan ikiz",
    "новорождённый новорождённая ребёнок младенец близнец двойня сын дочь мать мальчик девочка",
    "νεογνό βρέφος δίδυμο άρρεν θήλυ",
    "之子 之女 之婴 婴儿 新生儿 新生児 ベビー 아기 신생아 مولود طفل תינוק תינוקת",
)
"""Words for a relative that are nobody's name."""
BABIES = _words("baby babe boy girl bébé garçon menino menina bambino bambina bayi bebek")
_ALSO_NAMES = _words(
    "son child fils mère père niño niña madre padre kind junge knabe sohn mutter vater",
    "jongen meisje pojke flicka gutt jente syn",
)
RELATIVES = ONLY_RELATIVES | BABIES | _ALSO_NAMES
"""A name with one of these is another person's than the name without it."""

CHILD_OF = _words("bin binti binte bint ibn s/o d/o w/o a/l a/p")
"""After a person's own name, these bring in a father's or a husband's."""
