"""The smooth forms of a model with kinks, from the easiest to the most faithful."""

from collections.abc import Iterator
from functools import cached_property

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.reformulate.kinks.crossings import MOST_CROSSINGS, Crossings, Tips
from loqo_ampl.reformulate.kinks.definitions import Definitions
from loqo_ampl.reformulate.kinks.pressure import BOTH, on_outputs
from loqo_ampl.reformulate.kinks.search import Candidates
from loqo_ampl.reformulate.kinks.splitting import Splitting
from loqo_ampl.reformulate.kinks.survey import Survey


class Form:
    """A smooth model, and the watch over the kinks that it leaves alone."""

    def __init__(self, survey: Survey, splitting: Splitting, guess: Definitions | None = None) -> None:
        self.splitting, self.guess = splitting, guess
        self.is_complete = not splitting.incomplete  # no later form could be more faithful
        self._n = survey.model.n
        self._crossings = Crossings(survey.functions, splitting.edges)
        self._tips = Tips(survey.functions, sorted(splitting.norms_left))

    def meets_kink(self, x: Vector) -> bool:
        """Takes note of an iterate, and says whether the run should give way to the next form."""
        self._tips.observe(x[: self._n])
        return self._crossings.zigzags(x[: self._n]) or self._meets_tip()

    def rests_on_kink(self, x: Vector) -> bool:
        """Whether x is on a kink that this form leaves alone."""
        return bool(self.splitting.edges) and self._crossings.touches(x[: self._n])

    def _meets_tip(self) -> bool:
        return bool(self._tips.visited(MOST_CROSSINGS))


class _FormWithRoots(Form):
    """Leaves every norm alone, and unexamined: away from its tip it is smooth, and best as it is."""

    def __init__(self, model: Model, candidates: Candidates, later: "_Forms") -> None:
        survey = Survey(model, candidates.corners)
        easiest = _Forms(survey).relaxed[0]
        super().__init__(survey, easiest.splitting, easiest.guess)
        self.is_complete = False
        self._tips, self._later = Tips(survey.functions, candidates.roots), later

    def _meets_tip(self) -> bool:
        """One visit is enough for a norm that has an epigraph form."""
        if not (visited := self._tips.visited(1)):
            return False
        following = self._later.relaxed[0].splitting
        if visited & following.rewritten:
            return True
        return bool(self._tips.visited(MOST_CROSSINGS) & following.norms_left)


class _Forms:
    """The forms for one survey. Nothing is worked out before it is needed."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    @cached_property
    def relaxed(self) -> list[Form]:
        """Those in which only epigraphs replace kinks. The first rests on a guess, if one helps."""
        survey = self._survey
        kinks = survey.kinks(on_outputs(survey.model))
        certain = Splitting(survey, kinks, exact=False)
        if any(kink.pressure == BOTH and not kink.has_slope for kink in kinks):
            guess = Definitions(survey.model, survey.functions.graph)
            guessed = Splitting(survey, survey.kinks(guess.pressures), exact=False)
            if guessed.size > certain.size:
                return [Form(survey, guessed, guess), Form(survey, certain)]
        return [Form(survey, certain)]

    def __iter__(self) -> Iterator[Form]:
        yield from self.relaxed
        if not self.relaxed[-1].is_complete:
            survey = self._survey
            yield Form(survey, Splitting(survey, survey.kinks(on_outputs(survey.model)), exact=True))


def smooth_forms(model: Model, candidates: Candidates) -> Iterator[Form]:
    forms = _Forms(Survey(model, candidates.corners + candidates.roots))
    tried = None  # the size of the first form. A later one that adds just as much is the same.
    if candidates.roots:
        first = _FormWithRoots(model, candidates, forms)
        tried = first.splitting.size
        yield first
    yield from (form for form in forms if form.splitting.size != tried)
