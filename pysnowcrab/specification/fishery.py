"""The section ``[fishery]``: tables that describe the fishery, and that no model is fitted to."""

from typing import Annotated

from pydantic import Field

from pysnowcrab.advice.forecast import CURRENT, Forecast
from pysnowcrab.advice.monthly import fishing_year_catch, monthly_split, share_before
from pysnowcrab.core.messages import Message
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.units import converted
from pysnowcrab.specification.values import Count, File, Section
from pysnowcrab.stock.exhibits import TableExhibit
from pysnowcrab.survey.fishery import catch_and_effort_table


class FisherySection(Section):
    """Catch by part and effort by year; and the past catch by month, which splits the forecast."""

    catch: File | None = None
    effort: File | None = None
    monthly_catch: File | None = None
    monthly_years: Count | tuple[int, ...] = 5
    first_month: Annotated[int, Field(ge=1, le=12)] | None = None

    def check(self, problems: Problems) -> None:
        """Note what is wrong with its tables."""
        if not problems.is_clear("fishery"):
            return
        if self.catch or self.effort:
            with problems.noting("fishery"):
                catch_and_effort_table(self.catch, self.effort)
        if self.monthly_catch is None:
            for name in sorted({"monthly_years", "first_month"} & self.model_fields_set):
                problems.add(f"fishery.{name}", "this needs monthly_catch. Give that table.")
            return
        with problems.noting("fishery.monthly_catch"):
            split = monthly_split(self.monthly_catch, 1, years=self.monthly_years)
            if self.first_month:
                share_before(split, self.first_month)

    def exhibits(self, forecast: Forecast, beta: float, unit: str) -> list[TableExhibit]:
        """Return its tables, for the advised `beta` and a catch that is given in `unit`."""
        found = []
        if self.catch or self.effort:
            table = catch_and_effort_table(converted(self.catch, "landings", unit), self.effort)
            found.append(TableExhibit("catch_and_effort", Message("Catch (t) and effort"), table))
        if self.monthly_catch is None:
            return found
        table = monthly_split(self.monthly_catch, forecast, years=self.monthly_years)
        shown = table["beta"].isin([forecast._scenario(beta), CURRENT])
        caption = Message("Mean forecast catch by month, under the advised β and current F (t)")
        found.append(TableExhibit("monthly_catch", caption, table[shown].reset_index(drop=True)))
        if month := self.first_month:
            table = fishing_year_catch(
                self.monthly_catch, forecast, first_month=month, years=self.monthly_years
            )
            caption = Message("Mean catch in years that start in month {month} (t)", month=month)
            found.append(TableExhibit("fishing_year_catch", caption, table))
        return found
