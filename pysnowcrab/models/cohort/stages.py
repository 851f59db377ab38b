"""The names of the crab's stages, survey series, fisheries and rates, in array order."""

# Instars 8 to 10 are the number of one sex; both sexes share them.
STAGES = (
    "instar_8",
    "instar_9",
    "instar_10",
    "male_11_immature",
    "male_11_soft",
    "male_11_hard",
    "male_12_immature",
    "male_12_soft",
    "male_12_hard",
    "male_13_soft",
    "male_13_hard",
    "female_11_akako",
    "female_11_kuroko",
)
N8, N9, N10, I11, S11, H11, I12, S12, H12, S13, H13, AKAKO, KUROKO = range(len(STAGES))

# The four pools of mature crabs, in their first year and after it.
NEW_SHELL = [S11, S12, S13, AKAKO]
OLD_SHELL = [H11, H12, H13, KUROKO]
MATURE_STAGES = tuple(STAGES[stage] for stage in sorted(NEW_SHELL + OLD_SHELL))
# The stage that a crab was in before it entered each one.
COMES_FROM = {N9: N8, N10: N9, I11: N10, S11: N10, AKAKO: N10, I12: I11, S12: I11, S13: I12}
COMES_FROM |= dict(zip(OLD_SHELL, NEW_SHELL, strict=True))

SURVEY_SERIES = {
    "male_8_immature": [N8],
    "male_9_immature": [N9],
    "male_10_immature": [N10],
    "male_11_immature": [I11],
    "male_11_mature": [S11, H11],
    "male_12_immature": [I12],
    "male_12_mature": [S12, H12],
    "male_13_mature": [S13, H13],
    "female_8_immature": [N8],
    "female_9_immature": [N9],
    "female_10_immature": [N10],
    "female_11_mature": [AKAKO, KUROKO],
}

FISHERIES = {
    "male_12_soft": [I12, S12],
    "male_12_hard": [H12],
    "male_13_soft": [S13],
    "male_13_hard": [H13],
    "female_11_kuroko": [KUROKO],
}
FISHED_BY = {stage: row for row, stages in enumerate(FISHERIES.values()) for stage in stages}
# The report's recruits to the fishery. Akako are fished only a year later, but are one year class.
NEWLY_FISHED = {"male": [I12, S12], "female": [AKAKO]}
SOFT_FISHERIES = ("male_12_soft", "male_13_soft")
# Only these are subtracted from the stock; the soft-shell catch is inside the transition rates.
SUBTRACTED_FISHERIES = ("male_12_hard", "male_13_hard", "female_11_kuroko")

# Totals by weight, and the fisheries that each one adds up.
TOTALS = {
    "male_soft": SOFT_FISHERIES,
    "male_hard": ("male_12_hard", "male_13_hard"),
    "male": (*SOFT_FISHERIES, "male_12_hard", "male_13_hard"),
    "total": tuple(FISHERIES),
}
# The rows of an F in the advice: each fishery, and the two totals that drive the bycatch.
CLASSES = (*FISHERIES, "male_hard", "total")
SOFT_12, HARD_12, SOFT_13, HARD_13, FEMALE, HARD, TOTAL = range(len(CLASSES))
# The columns of the landings in tonnes, and their fisheries.
LANDINGS = {
    "male_soft": TOTALS["male_soft"],
    "male_hard": TOTALS["male_hard"],
    "female": ("female_11_kuroko",),
}
CPUE_SERIES = {"cpue_male": TOTALS["male"], "cpue_female": ("female_11_kuroko",)}

RATES = (
    "instar_8_to_9",
    "instar_9_to_10",
    "instar_10_to_11",
    "male_11_to_12",
    "male_12_to_13",
    "soft_to_hard",
    "akako_to_kuroko",
    "hard_to_hard",
    "kuroko_to_kuroko",
    "maturing_male_11",
    "maturing_male_12",
)
STAYING = [RATES.index("hard_to_hard"), RATES.index("kuroko_to_kuroko")]
# Process error has one series for each of these.
TRANSITIONS = (*RATES[:5], "mature_male", "mature_female")
