"""Fits whose predictors are taken as known: kill rates, difference equations, and gradients with delays."""
