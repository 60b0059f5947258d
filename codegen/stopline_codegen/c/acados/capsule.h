/* One generated acados solver, seen as a maker of Newton steps. Only capsule.c touches acados. */
#ifndef STOPLINE_CAPSULE_H
#define STOPLINE_CAPSULE_H

#include "family.h"

typedef struct {
    int size;    /* vehicles; a shorter platoon is padded */
    void *state; /* the generated solver's own */
    int (*set_parameters)(void *state, int stage, double *values, int count);
    void (*destroy)(void *state);
    struct ocp_nlp_config *config;
    struct ocp_nlp_dims *dims;
    struct ocp_nlp_in *in;
    struct ocp_nlp_out *out;
    struct ocp_nlp_solver *solver;
    void *options;
    const stopline_site *site;
    double *scratch;
    const stopline_problem *problem; /* as last posed */
} stopline_capsule;

/* Where a full Newton step leads. Arrays are count * horizon, in the caller's memory; those of the Lagrangian's
 * Hessian are as banded/sensitivity.h describes. */
typedef struct {
    double *accel_mps2;
    double *accel_accel, *accel_speed, *speed_speed, *gap[STOPLINE_MAX_GAP_RULES];
    double row[STOPLINE_MAX_ROWS], multiplier[STOPLINE_MAX_ROWS];
    double input_multiplier; /* the largest on any of the model's input limits */
    double miss_m;           /* the most by which a gap or signal row is missed */
    double miss_price;       /* what all misses cost */
    int iterations;
} stopline_newton_step;

/* Doubles of scratch, which the capsules of one thread may share. */
size_t stopline_capsule_scratch(void);

/* acados allocates here, and nowhere else. */
int stopline_capsule_open(stopline_capsule *capsule, int size_class, const stopline_site *site, double *scratch);
void stopline_capsule_close(stopline_capsule *capsule);

/* Set up a problem, and forget the one before. */
void stopline_capsule_pose(stopline_capsule *capsule, const stopline_problem *problem);

typedef enum {
    STEP_EXACT,
    STEP_ROUGH, /* to a loose tolerance: rounding can keep a QP that misses a row from reaching the tight one */
    STEP_WARY   /* rough too, with every stage made convex and HPIPM set on a slower, surer path */
} stopline_step_kind;

/* Solve the QP at `accel_mps2`. Returns 0 unless it converged. */
int stopline_capsule_step(stopline_capsule *capsule, const double *accel_mps2, stopline_step_kind kind,
                          stopline_newton_step *step);

#endif
