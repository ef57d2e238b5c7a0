"""Ipopt's options as LOQO's keywords. One table feeds the parsers and the page "Coming from Ipopt"."""

import math
import re
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from loqo_ampl.options import MOST_FIGURES, OptionError, Options, to_number

Keywords = Mapping[str, object]
# From an option's name, its value and the options so far, to keywords; None if that value has no counterpart.
Rule = Callable[[str, str, Options], Keywords | None]

LOOSEST_FEASIBILITY = 1e-4  # Ipopt's default constr_viol_tol, which holds whatever `tol` is
_PRINT_LEVELS = (1, 5, 6)  # the least print_level that gives verbose=1, 2 and 3


class Counterpart(NamedTuple):
    """A row of the table: options of Ipopt's, what they do here, and the rule that does it."""

    names: tuple[str, ...]
    effect: str
    rule: Rule


def figures(tolerance: float) -> int:
    """The `sigfig` that stands for a relative tolerance."""
    return min(max(1, round(-math.log10(tolerance))), MOST_FIGURES)


def _positive(name: str, text: str) -> float:
    if not (number := to_number(name, text)) > 0:
        raise OptionError(f'keyword "{name}" must be above 0, not {text}')
    return number


def _tol(name: str, text: str, _: Options) -> Keywords:
    tolerance = min(_positive(name, text), 1)
    return {"sigfig": figures(tolerance), "inftol": min(tolerance, LOOSEST_FEASIBILITY)}


def _complementarity(name: str, text: str, options: Options) -> Keywords:
    return {"sigfig": max(options.sigfig, figures(min(_positive(name, text), 1)))}


def _print_level(name: str, text: str, _: Options) -> Keywords:
    level = to_number(name, text)
    return {"verbose": len([least for least in _PRINT_LEVELS if level >= least])}


def _relaxation(name: str, text: str, _: Options) -> Keywords | None:
    return {"honor_bnds": True} if to_number(name, text) == 0 else None


def _objective_scale(name: str, text: str, _: Options) -> None:
    """To pass over a negative factor would be to solve another problem."""
    if to_number(name, text) < 0:
        raise OptionError(f'a negative "{name}" reverses the objective: use the keyword "max" or "min"')


def _sets(keyword: str) -> Rule:
    return lambda _name, text, _options: {keyword: text}


def _lowers(keyword: str) -> Rule:
    """For one of several limits that must all hold."""

    def rule(name: str, text: str, options: Options) -> Keywords:
        return {keyword: min(to_number(name, text), getattr(options, keyword))}

    return rule


def _choice(choices: Mapping[str, Keywords | None]) -> Rule:
    def rule(name: str, text: str, _: Options) -> Keywords | None:
        if text.lower() not in choices:
            raise OptionError(f'keyword "{name}" takes one of {", ".join(choices)}, not "{text}"')
        return choices[text.lower()]

    return rule


def _switch(yes: Keywords | None, no: Keywords | None) -> Rule:
    return _choice({"yes": yes, "no": no})


# The rules apply in this order, whatever the order of the settings.
COUNTERPARTS = (
    Counterpart(("tol",), "`tol=1e-7` sets `sigfig=7` and `inftol=1e-7`. `inftol` is at most 1e-4.", _tol),
    Counterpart(("constr_viol_tol", "dual_inf_tol"), "lowers `inftol` to this value", _lowers("inftol")),
    Counterpart(("compl_inf_tol",), "raises `sigfig` to this many figures", _complementarity),
    Counterpart(("max_iter",), "sets `iterlim`", _sets("iterlim")),
    Counterpart(
        ("max_cpu_time", "max_wall_time"), "lowers `timlim`, which counts wall time", _lowers("timlim")
    ),
    Counterpart(
        ("print_level",), "sets `verbose`: 0 for 0, 1 for 1 to 4, 2 for 5, and 3 above", _print_level
    ),
    Counterpart(("sb",), "needs nothing, since there is no licence banner to hide", _switch({}, {})),
    Counterpart(
        ("print_timing_statistics",),
        "`yes` sets `timing=1`, on the command only",
        _switch({"timing": 1}, {}),
    ),
    Counterpart(
        ("hessian_approximation",),
        "`limited-memory` sets `lp_only=1`",
        _choice({"exact": {"lp_only": False}, "limited-memory": {"lp_only": True}}),
    ),
    Counterpart(
        ("nlp_scaling_method",),
        "`none` and `user-scaling` set `scale=0`. A `scaling_factor` suffix always counts.",
        _choice(
            {
                "none": {"scale": False},
                "user-scaling": {"scale": False},
                "gradient-based": {"scale": True},
                "equilibration-based": {"scale": True},
            }
        ),
    ),
    Counterpart(
        ("obj_scaling_factor",),
        "has no counterpart. A negative one is refused: use `max` or `min`.",
        _objective_scale,
    ),
    Counterpart(
        ("derivative_test",),
        "any test sets `check_derivatives=1`",
        _choice(
            {
                "none": {"check_derivatives": False},
                "first-order": {"check_derivatives": True},
                "second-order": {"check_derivatives": True},
                "only-second-order": {"check_derivatives": True},
            }
        ),
    ),
    Counterpart(("bound_push",), "sets `bndpush`, which is absolute, not relative", _sets("bndpush")),
    Counterpart(("bound_relax_factor",), "0 sets `honor_bnds=1`. LOQO never widens a bound.", _relaxation),
    Counterpart(("honor_original_bounds",), "`yes` sets `honor_bnds=1`", _switch({"honor_bnds": True}, {})),
    Counterpart(("mehrotra_algorithm",), "`yes` sets `pred_corr=1`", _switch({"pred_corr": True}, {})),
    Counterpart(
        ("warm_start_init_point",),
        "`yes` needs nothing, since LOQO starts from any duals that it is given",
        _switch({}, None),
    ),
)

# The rest of Ipopt 3.14's options steer parts of its method that LOQO lacks, or chooses for itself.
_LINEAR_SOLVER_OPTION = re.compile(r"(ma\d\d|mumps|pardiso|pardisomkl|spral|wsmp)_\w+")
_WITHOUT_COUNTERPART = """
accept_after_max_steps accept_every_trial_step acceptable_compl_inf_tol acceptable_constr_viol_tol
acceptable_dual_inf_tol acceptable_iter acceptable_obj_change_tol acceptable_tol adaptive_mu_globalization
adaptive_mu_kkt_norm_type adaptive_mu_kkterror_red_fact adaptive_mu_kkterror_red_iters
adaptive_mu_monotone_init_factor adaptive_mu_restore_previous_iterate adaptive_mu_safeguard_factor alpha_for_y
alpha_for_y_tol alpha_min_frac alpha_red_factor barrier_tol_factor bound_frac bound_mult_init_method
bound_mult_init_val bound_mult_reset_threshold check_derivatives_for_naninf constr_mult_init_max
constr_mult_reset_threshold constraint_violation_norm_type corrector_compl_avrg_red_fact corrector_type delta
dependency_detection_with_rhs dependency_detector derivative_test_first_index derivative_test_perturbation
derivative_test_print_all derivative_test_tol diverging_iterates_tol eta_phi evaluate_orig_obj_at_resto_trial
expect_infeasible_problem expect_infeasible_problem_ctol expect_infeasible_problem_ytol fast_step_computation
file_append file_print_level filter_margin_fact filter_max_margin filter_reset_trigger findiff_perturbation
first_hessian_perturbation fixed_mu_oracle fixed_variable_treatment gamma_phi gamma_theta grad_f_constant
gradient_approximation halt_on_ampl_error hessian_approximation_space hessian_constant hsllib inf_pr_output
jac_c_constant jac_d_constant jacobian_approximation jacobian_regularization_exponent
jacobian_regularization_value kappa_d kappa_sigma kappa_soc least_square_init_duals least_square_init_primal
limited_memory_aug_solver limited_memory_init_val limited_memory_init_val_max limited_memory_init_val_min
limited_memory_initialization limited_memory_max_history limited_memory_max_skipping
limited_memory_special_for_resto limited_memory_update_type line_search_method linear_scaling_on_demand
linear_solver linear_system_scaling magic_steps max_filter_resets max_hessian_perturbation
max_refinement_steps max_resto_iter max_soc max_soft_resto_iters min_hessian_perturbation min_refinement_steps
mu_allow_fast_monotone_decrease mu_init mu_linear_decrease_factor mu_max mu_max_fact mu_min mu_oracle
mu_strategy mu_superlinear_decrease_power mu_target neg_curv_test_reg neg_curv_test_tol nlp_lower_bound_inf
nlp_scaling_constr_target_gradient nlp_scaling_max_gradient nlp_scaling_min_value
nlp_scaling_obj_target_gradient nlp_upper_bound_inf nu_inc nu_init num_linear_variables obj_max_inc
output_file pardisolib perturb_always_cd perturb_dec_fact perturb_inc_fact perturb_inc_fact_first
point_perturbation_radius print_advanced_options print_frequency_iter print_frequency_time print_info_string
print_options_documentation print_options_mode print_user_options quality_function_balancing_term
quality_function_centrality quality_function_max_section_steps quality_function_norm_type
quality_function_section_qf_tol quality_function_section_sigma_tol recalc_y recalc_y_feas_tol replace_bounds
required_infeasibility_reduction residual_improvement_factor residual_ratio_max residual_ratio_singular
resto_failure_feasibility_threshold resto_penalty_parameter resto_proximity_weight rho s_max s_phi s_theta
sigma_max sigma_min skip_corr_if_neg_curv skip_corr_in_monotone_mode skip_finalize_solution_call
slack_bound_frac slack_bound_push slack_move soc_method soft_resto_pderror_reduction_factor start_with_resto
tau_min theta_max_fact theta_min_fact timing_statistics tiny_step_tol tiny_step_y_tol warm_start_bound_frac
warm_start_bound_push warm_start_entire_iterate warm_start_mult_bound_push warm_start_mult_init_max
warm_start_same_structure warm_start_slack_bound_frac warm_start_slack_bound_push warm_start_target_mu
watchdog_shortened_iter_trigger watchdog_trial_iter_max
rh_eigendecomp sens_allow_inexact_backsolve sens_bound_eps sens_kkt_residuals sens_max_pdpert
"""
NAMES = {name for row in COUNTERPARTS for name in row.names}
NAMES |= {"option_file_name", *_WITHOUT_COUNTERPART.split()}


def is_ipopt_option(name: str) -> bool:
    """Whether Ipopt has the option, perhaps with the prefix that aims it at the restoration phase."""
    name = name.lower().removeprefix("resto.")
    return name in NAMES or bool(_LINEAR_SOLVER_OPTION.fullmatch(name))


def apply_counterparts(
    options: Options, settings: Mapping[str, str], unavailable: Container[str]
) -> tuple[Options, list[str]]:
    """The options after these settings of Ipopt's, and the names of those that had no counterpart."""
    unused = list(settings)
    for row in COUNTERPARTS:
        for name in (name for name in row.names if name in settings):
            keywords = row.rule(name, settings[name], options)
            if keywords is not None and not any(keyword in unavailable for keyword in keywords):
                options = _updated(options, name, keywords)
                unused.remove(name)
    return options, unused


def _updated(options: Options, name: str, keywords: Keywords) -> Options:
    """A bad value is reported under the name that the user wrote."""
    try:
        return options.updated(keywords)
    except OptionError as error:
        raise OptionError(re.sub(r'"\w+"', f'"{name}"', str(error), count=1)) from None
