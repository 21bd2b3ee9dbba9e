"""Which stimulus brought out an emotion most, and when? The participant is the unit throughout.

python examples/group_analysis.py STUDY EMOTION
"""

import sys

from scipy import stats

from affectstream.pipeline import report

folder, emotion = sys.argv[1:]
study, column = report(folder), f"p_{emotion}"

# One value for each participant and stimulus, however often it was shown.
clips = study.to_data_frame("clips").query("counted")
by_person = clips.pivot_table(index="participant", columns="stimulus", values=column)
print(by_person.agg(["mean", "sem"]).T.sort_values("mean", ascending=False).round(2))

# The two conditions, paired within participants. This is one planned test; the report corrects for many.
conditions = clips.pivot_table(index="participant", columns="condition", values=column).dropna()
first, second = conditions.columns[:2]
test = stats.ttest_rel(conditions[first], conditions[second])
print(f"{first} against {second}: t({test.df}) = {test.statistic:.1f}, p = {test.pvalue:.3f}")

# The time course of the leading stimulus. Its peak describes these data, and is no test.
best = by_person.mean().idxmax()
seconds = study.to_data_frame("seconds").query("counted and usable and stimulus == @best")
course = seconds.pivot_table(index="second", columns="participant", values=column).mean(axis=1)
print(f"Most {emotion}: {best}, at second {course.idxmax():g}")
