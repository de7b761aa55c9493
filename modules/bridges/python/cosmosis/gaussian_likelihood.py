"""Base classes for Gaussian likelihoods. A subclass supplies the data, the covariance and the theory."""
from typing import Any, Callable

import numpy as np

from .datablock import SectionOptions, names

MISSING = "not set by the subclass"


def _square_root(covariance: Any) -> Any:
    """A matrix whose product with its transpose is the covariance, even a singular one."""
    covariance = np.atleast_2d(covariance)
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(np.clip(variances, 0, None))


def _inverse(covariance: Any) -> Any:
    covariance = np.atleast_2d(covariance)
    if np.allclose(covariance, covariance.T, atol=0):
        return np.linalg.pinv(covariance, hermitian=np.array_equal(covariance, covariance.T))
    return np.linalg.inv(covariance)


class GaussianLikelihood:
    """Compares data_y at data_x with a curve y(x) that is interpolated from the block."""

    x_section = x_name = y_section = y_name = like_name = MISSING
    constant_covariance = True

    def __init__(self, options: Any) -> None:
        self.options = options
        self.data_x, self.data_y = self.build_data()
        self.likelihood_only = options.get_bool("likelihood_only", False)
        self._prepare_covariance()
        self.kind = options.get_string("kind", "cubic")
        self._override("x_section", "x_name", "y_section", "y_name", "like_name")

    def _prepare_covariance(self) -> None:
        include_norm = self.options.get_bool("include_norm", False)
        if not self.constant_covariance:
            return
        self.cov = self.build_covariance()
        self.inv_cov = self.build_inverse_covariance()
        if not self.likelihood_only and self.cov is not None:
            self.chol = _square_root(self.cov)
        self.log_det_constant = (
            GaussianLikelihood.extract_covariance_log_determinant(self, None) if include_norm else 0.0)

    def _override(self, *attributes: str) -> None:
        for attribute in attributes:
            if self.options.has_value(attribute):
                setattr(self, attribute, self.options[attribute])

    def _needs(self, method: str) -> NotImplementedError:
        return NotImplementedError(f"{type(self).__name__} must define {method}")

    def build_data(self) -> tuple[Any, Any]:
        """Returns data_x and data_y."""
        raise self._needs("build_data")

    def build_covariance(self) -> Any:
        raise self._needs("build_covariance, or set constant_covariance = False")

    def build_inverse_covariance(self) -> Any:
        return _inverse(self.cov)

    def extract_covariance(self, block: Any) -> Any:
        """The covariance at this point, unless it is constant."""
        raise self._needs("extract_covariance, since its covariance is not constant")

    def extract_inverse_covariance(self, block: Any) -> Any:
        return np.linalg.inv(self.cov)

    def extract_covariance_log_determinant(self, block: Any) -> float:
        return -float(np.linalg.slogdet(np.atleast_2d(self.inv_cov))[1])

    def extract_theory_points(self, block: Any) -> Any:
        """The prediction for data_y."""
        return self.generate_theory_points(block[self.x_section, self.x_name],
                                           block[self.y_section, self.y_name])

    def generate_theory_points(self, theory_x: Any, theory_y: Any) -> Any:
        from scipy.interpolate import interp1d  # slow to import, and most subclasses do without
        return np.atleast_1d(interp1d(theory_x, theory_y, kind=self.kind)(self.data_x))

    def simulate_data_vector(self, x: Any) -> Any:
        return x + self.chol @ np.random.standard_normal(x.size)

    def do_likelihood(self, block: Any) -> None:
        theory, data = np.atleast_1d(self.extract_theory_points(block)), np.atleast_1d(self.data_y)
        if theory.shape != data.shape:
            raise ValueError(f"the theory has the shape {theory.shape}, but the data have {data.shape}")
        if self.constant_covariance:
            log_det = float(self.log_det_constant)
        else:
            self.cov = np.atleast_2d(self.extract_covariance(block))
            self.inv_cov = np.atleast_2d(self.extract_inverse_covariance(block))
            log_det = float(self.extract_covariance_log_determinant(block))
        inverse = np.atleast_2d(np.asarray(self.inv_cov))
        residual = theory - data
        chi2 = float(residual @ inverse @ residual)
        block[names.likelihoods, self.like_name + "_like"] = -0.5 * (chi2 + log_det)

        details = {"chi2": chi2, "n": data.size, "log_det": log_det, "norm": -0.5 * log_det}
        if not self.likelihood_only:
            details.update(theory=theory, data=data, inverse_covariance=inverse)
            if self.cov is not None:
                if not self.constant_covariance:
                    self.chol = _square_root(self.cov)
                details["covariance"] = np.atleast_2d(self.cov)
                details["simulation"] = self.simulate_data_vector(theory)
        for name, value in details.items():
            block[names.data_vector, f"{self.like_name}_{name}"] = value

    def cleanup(self) -> None:
        """Called once, at the end."""

    @classmethod
    def build_module(cls) -> tuple[Callable, Callable, Callable]:
        """Returns the module's setup, execute and cleanup."""
        def setup(options: Any) -> GaussianLikelihood:
            likelihood = cls(SectionOptions(options))
            if likelihood.like_name == MISSING:
                raise likelihood._needs("like_name")
            return likelihood

        def execute(block: Any, likelihood: GaussianLikelihood) -> int:
            likelihood.do_likelihood(block)
            return 0

        def cleanup(likelihood: GaussianLikelihood) -> None:
            likelihood.cleanup()

        return setup, execute, cleanup


class SingleValueGaussianLikelihood(GaussianLikelihood):
    """A measurement `mean` ± `sigma` of the value `section`.`name`."""

    section = name = MISSING
    mean: Any = None
    sigma: Any = None

    def __init__(self, options: Any) -> None:
        self.options = options
        self.mean, self.sigma = self.build_data()
        self._override("mean", "sigma", "like_name")
        if self.mean is None or self.sigma is None:
            raise self._needs("mean and sigma, or be given them as options")
        if not self.sigma > 0:
            raise ValueError(f"sigma must be positive, not {self.sigma}")
        self.data_x, self.data_y = None, np.array([self.mean], dtype=float)
        self.likelihood_only = options.get_bool("likelihood_only", False)
        self._prepare_covariance()

    def build_data(self) -> tuple[Any, Any]:
        """Returns the mean and sigma."""
        return self.mean, self.sigma

    def build_covariance(self) -> Any:
        return np.array([[self.sigma ** 2]], dtype=float)

    def extract_theory_points(self, block: Any) -> Any:
        return np.atleast_1d(block[self.section, self.name])
