"""Where each name of the public interface lives."""

from dodson.api.books import cash_flows as cash_flows
from dodson.api.books import value as value
from dodson.api.books import variances as variances
from dodson.api.factors import annuity_due as annuity_due
from dodson.api.factors import annuity_immediate as annuity_immediate
from dodson.api.factors import assurance as assurance
from dodson.api.factors import endowment as endowment
from dodson.api.factors import life_expectancy as life_expectancy
from dodson.api.factors import pure_endowment as pure_endowment
from dodson.api.factors import survival as survival
from dodson.api.groups import price_groups as price_groups
from dodson.mortality.laws import gompertz as gompertz
from dodson.mortality.laws import makeham as makeham
from dodson.mortality.laws import standard_ultimate as standard_ultimate
from dodson.mortality.table import MortalityTable as MortalityTable
from dodson.risk.ruin import ruin_metrics as ruin_metrics
from dodson.tables import read_table as read_table
from dodson.tables import soa_table as soa_table
from dodson.valuation.basis import Basis as Basis
from dodson.valuation.certain import annuity_certain as annuity_certain
from dodson.valuation.certain import cash_flow_yield as cash_flow_yield
from dodson.valuation.interest import SpotCurve as SpotCurve
from dodson.valuation.interest import YearlyRates as YearlyRates
