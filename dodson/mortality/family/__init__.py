"""The age-period-cohort models: one description, one fitting routine and one forecast.

The family, its constraints and its time series follow Villegas, Millossovich and Kaishev, "StMoMo",
Journal of Statistical Software 84(3).
"""
