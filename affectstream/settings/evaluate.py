"""`[evaluate]`: how a data set is evaluated."""

from affectstream.settings.section import Section


class EvaluateSettings(Section):
    pass
