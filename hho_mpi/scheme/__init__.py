"""The paper's forms, boundary terms and fluxes, as cell residuals and Jacobians."""
