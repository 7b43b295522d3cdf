"""The ground platform's sequential sampler: one pump, a flow meter and six valve channels."""
