"""The untreated model as a Starsim disease, with the risks and the counts of `baselines`."""

import numpy as np
import starsim as ss
from baselines import Risks

from cepac._typing import Array


class UntreatedHIV(ss.Disease):
    """A birth cohort with HIV, so the time step is everyone's age in months."""

    def __init__(self, risks: Risks) -> None:
        super().__init__(name="hiv")
        self.risks = risks
        self.define_pars(
            p_female=ss.bernoulli(p=risks.female_share),
            cd4_at_birth=ss.normal(loc=risks.mean_pct, scale=risks.sd_pct),
            p_event=ss.bernoulli(p=0),  # this and p_death are set at each step
            event_type=ss.random(),
            p_death=ss.bernoulli(p=0),
        )
        self.define_states(
            ss.FloatArr("cd4_pct"),
            ss.BoolArr("had_event"),  # a BoolState would be counted at each step
        )

    def init_results(self) -> None:
        super().init_results()
        events = [f"events_{kind}" for kind in range(self.risks.acute.shape[1])]
        self.define_results(*(ss.Result(name, dtype=int) for name in ("alive", "deaths", *events)))

    def init_post(self) -> None:
        super().init_post()
        people = self.sim.people
        people.female[people.auids] = self.pars.p_female.rvs(people.auids)
        self.cd4_pct[people.auids] = self.pars.cd4_at_birth.rvs(people.auids).clip(0, 100)

    def step(self) -> None:
        risks, month, people = self.risks, self.ti, self.sim.people
        living = people.auids
        cd4_pct = self.cd4_pct[living]
        stratum = np.searchsorted(risks.edges, cd4_pct, "right")
        hiv_risk = risks.chronic[month][stratum, self.had_event[living].astype(int)]

        self.pars.p_event.set(p=risks.event[month][stratum])
        (ill,) = self.pars.p_event.rvs(living).nonzero()
        draws = self.pars.event_type.rvs(living[ill])
        kind = (draws[:, None] >= risks.event_cdf[month][stratum[ill]]).sum(axis=1)
        hiv_risk[ill] = risks.acute[month][kind]
        self.had_event[living[ill]] = True

        # One draw for all causes, which spares Starsim a module for other deaths.
        other_risk = risks.non_aids[:, month][people.female[living].astype(int)]
        self.pars.p_death.set(p=1 - (1 - hiv_risk) * (1 - other_risk))
        dying = self.pars.p_death.filter(living)
        people.request_death(dying)
        self.cd4_pct[living] = np.maximum(cd4_pct - risks.decline[month], 0)

        self.results["alive"][month] = len(living)
        self.results["deaths"][month] = len(dying)
        for index, events in enumerate(np.bincount(kind, minlength=risks.acute.shape[1])):
            self.results[f"events_{index}"][month] = events


def simulate(risks: Risks, agents: int, seed: int, common_numbers: bool) -> tuple[Array, Array]:
    """Survivors at each whole number of months from birth, and events by type."""
    months, types = risks.acute.shape
    with ss.options.context(crn=common_numbers):
        sim = ss.Sim(
            n_agents=agents,
            diseases=UntreatedHIV(risks),
            start=ss.months(0),
            stop=ss.months(months - 1),  # the last step is run too
            dt=ss.months(1),
            rand_seed=seed,
            people_results=False,
            copy_inputs=False,
            verbose=0,
        ).run()
    counts = sim.results.hiv
    survivors = np.append(agents, counts["alive"].values - counts["deaths"].values)
    return survivors, np.array([counts[f"events_{kind}"].values.sum() for kind in range(types)])
