"""One stable, asymmetric instance of each model."""

import symqueue as sq

SERVICE, VACATION = sq.Erlang(2, 3), sq.Deterministic(0.8)
SINGLE_SERVER = {
    "MG1": {"arrival_rate": 0.9, "service": sq.Uniform(0.2, 1)},
    "MM1Retrial": {"arrival_rate": 0.5, "service_rate": 1, "retrial_rate": 0.8},
    "MG1Retrial": {"arrival_rate": 0.7, "service": sq.Gamma(1.5, 2), "retrial_rate": 1.3},
    "BatchRetrial": {
        "arrival_rate": 0.4,
        "batch": sq.Discrete([1, 3], [0.6, 0.4]),
        "service": SERVICE,
        "retrial_rate": 2,
        "persistence": 0.7,
    },
    "FeedbackRetrial": {
        "arrival_rate": 0.5,
        "service": SERVICE,
        "retrial": sq.Exponential(1.5),
        "feedback": 0.2,
    },
    "BernoulliVacationRetrial": {
        "arrival_rate": 0.4,
        "service": SERVICE,
        "vacation": VACATION,
        "retrial_rate": 2,
        "vacation_probability": 0.3,
    },
    "SingleVacationRetrial": {
        "arrival_rate": 0.5,
        "service": SERVICE,
        "vacation": VACATION,
        "retrial_rate": 2,
    },
    "GlueVacation": {
        "arrival_rate": 0.6,
        "service": SERVICE,
        "vacation": VACATION,
        "glue": 0.7,
        "retrial_rate": 2,
    },
}
EXAMPLES = SINGLE_SERVER
