"""The plain monthly model's tests for HIV, and the care of false positives."""


class Testing:
    """The part of a child that is tested, with HIV or not."""

    def __init__(self):
        self.awaited, self.false_care_end = [], 0

    def is_false_positive(self):
        return self.age < self.false_care_end

    def pay_for_false_care(self):
        self.cd4 = 9_999  # the price is that of the highest CD4
        self.pay("false_positives", self.by_cd4("costs.routine_care") / (2 - self.alive))
        self.cd4 = None
        self.pay("false_positives", self.price_of(self.get("art.lines")[0]))
        if self.is_of_age_for_cotrimoxazole(self.age):
            self.pay("false_positives", self.by_age("cotrimoxazole.monthly_cost"))

    def is_linked_by_a_test(self):
        if self.status != "not_in_care" or self.month < self.false_care_end:
            return False
        if not self.tests_link():
            return False
        self.awaited = []
        if self.route:
            self.outcomes["children_found"] += 1
            self.link()
        else:
            self.false_care_end = self.age + self.get("testing.false_positive_care_months")
        return True

    def tests_link(self):
        if self.results_link():
            return True
        for test in sorted(self.get("testing.schedule", ()), key=lambda test: test["assay"]):
            if self.is_offered(test) and self.chance(test["uptake"]):
                self.run_assay(test["assay"], None)
                if self.results_link():
                    return True
        return False

    def is_offered(self, test):
        age = (
            test["age_months"] if "age_months" in test else self.entry + test["months_since_entry"]
        )
        is_for_all = test.get("offered_to") == "all"
        return age == self.month and (is_for_all or self.is_known_to_be_exposed())

    def results_link(self):
        while due := [result for result in self.awaited if result[0] == self.month]:
            self.awaited.remove(due[0])
            _, name, first, positive = due[0]
            self.count("test_results")
            confirmation = () if first else self.get(f"assays.{name}.confirmation")
            if positive and confirmation:
                self.run_assay(confirmation[0], name)
            elif positive and self.links(first or name):
                return True
        return False

    def links(self, assay):
        wishes_to = self.chance(self.get(f"assays.{assay}.linkage_share"))
        return wishes_to and (not self.route or self.has_access())

    def run_assay(self, name, first, may_repeat=True):
        def assay(key):
            return self.get(f"assays.{name}.{key}")

        self.count("tests")
        self.pay("infant_tests", assay("cost"))
        if self.chance(assay("error_risk")):
            self.count("test_errors")
            if may_repeat and self.chance(assay("repeat_share")):
                self.run_assay(name, first, False)
        elif self.chance(assay("return_share")):
            shows = self.route in ("in_utero", "at_entry") or (
                self.route and self.month > self.infection_age
            )
            positive = self.chance(assay("sensitivity") if shows else 1 - assay("specificity"))
            self.awaited.append((self.month + assay("delay_months"), name, first, positive))
