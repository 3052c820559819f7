//! Forecasts and interpolation for mending a series.
