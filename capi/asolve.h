/* The C interface of asolve. To build the library:
 *
 *     go build -buildmode=c-shared -o libasolve.so ./capi
 *
 * Indices count from 0. Arrays are copied, and none is read or written after a call returns.
 * Any thread may call any function; calls on one handle take turns. The library does not
 * survive fork: a child that does not exec must not call it. */
#ifndef ASOLVE_H
#define ASOLVE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A handle holds options, one matrix or live system, and the outcome of its last call. */
typedef uint64_t asolve_handle;

/* What the functions return. Unless it is ASOLVE_OK, asolve_message says more. */
enum {
	ASOLVE_OK = 0,
	ASOLVE_WARNING = 1,        /* x is a verified answer, and the report has warnings */
	ASOLVE_NOT_CONVERGED = -1, /* x is the best vector found, if there is a report */
	ASOLVE_SINGULAR = -2,      /* the same, because b is not in the range of A */
	ASOLVE_CANCELED = -3,
	ASOLVE_BAD_INPUT = -4,
	ASOLVE_BAD_HANDLE = -5,
	ASOLVE_INTERNAL = -6 /* a fault in the library; free the handle */
};

/* The flags of a matrix. */
enum {
	ASOLVE_CSC = 1,          /* it is stored by columns, and not by rows */
	ASOLVE_INDEX64 = 2,      /* starts and indices are int64_t, and not int32_t */
	ASOLVE_COMPLEX = 4,      /* values, b and x are pairs of a real and an imaginary part */
	ASOLVE_LEAST_SQUARES = 8 /* it has any shape, and weights and damping apply */
};

/* A compressed sparse matrix. Indices may come in any order, and repeats add up. */
typedef struct {
	int64_t rows, columns, entries, flags;
	const void *starts, *indices;
	const double *values;
	const double *weights; /* one for each row, or NULL for ones */
	double damping;
} asolve_matrix;

/* The kinds of change to a live system. */
enum { ASOLVE_SET_ENTRY, ASOLVE_ADD_ENTRY, ASOLVE_SET_RHS, ASOLVE_LEAVE, ASOLVE_JOIN, ASOLVE_REWEIGHT };

/* A change ignores the fields that its kind has no use for. */
typedef struct {
	int64_t kind, row, column;
	double value;
} asolve_change;

/* The flags of a solve, which least squares does not take. */
enum {
	ASOLVE_GUESS = 1,    /* x holds a starting guess */
	ASOLVE_TRANSPOSE = 2 /* solve with the transpose of a real, prepared matrix */
};

asolve_handle asolve_new(void);
/* Cancels any call, and frees all that the handle holds. */
int asolve_free(asolve_handle h);
/* Makes the calls that are under way on the handle return soon. */
int asolve_cancel(asolve_handle h);

/* Sets an option for the next matrix: tol, atol, error_tol, max_iterations, timeout (seconds),
 * method, precond, omega, schedule, workers, memory_limit (bytes) or expected_solves. */
int asolve_set(asolve_handle h, const char *name, const char *value);

/* Does the set-up for a matrix, in place of whatever the handle held. */
int asolve_prepare(asolve_handle h, const asolve_matrix *a);
/* Replaces the prepared matrix by one of the same size, and reuses what it can. */
int asolve_update(asolve_handle h, const asolve_matrix *a);
/* Solves for count right-hand sides, with the prepared matrix, or for once with a if that is
 * not NULL. b and x have count columns, and are stored row after row. They may be one array. */
int asolve_solve(asolve_handle h, const asolve_matrix *a, int64_t count, const double *b, double *x, int flags);

/* Starts a real live system, in place of whatever the handle held. A square one begins to work
 * on its first answer in the background. */
int asolve_start(asolve_handle h, const asolve_matrix *a, const double *b);
/* Replaces the live system's b unless that is NULL, makes the changes, and waits for x. If a
 * change is bad, none is made. If the call is canceled, they stand. */
int asolve_apply(asolve_handle h, const double *b, int64_t count, const asolve_change *changes, double *x);

/* Solves a real system, and then each case, which is that system after the changes from
 * starts[k] to starts[k+1]. x gets cases + 1 rows, each with the watched elements of an answer,
 * or with NaN. A case without an answer is no error: see its report. */
int asolve_whatif(asolve_handle h, const asolve_matrix *a, const double *b, int64_t cases, const int64_t *starts,
                  const asolve_change *changes, int64_t watched, const int64_t *watch, double *x);

/* These two write a text as snprintf does, and return its whole length. The report is a JSON
 * array with an object for each column or case of the last solve. */
int64_t asolve_message(asolve_handle h, char *text, int64_t size);
int64_t asolve_report(asolve_handle h, char *text, int64_t size);
/* Draws the convergence of such an array of reports into a .png, .svg or .pdf file. */
int asolve_plot(asolve_handle h, const char *path, const char *title, const char *reports);

#ifdef __cplusplus
}
#endif
#endif
