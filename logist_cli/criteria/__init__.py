"""Criteria that compare models: AIC, BIC, NIC, NICc, cross-validation and sequential NML."""
