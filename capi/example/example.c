/* Solves a small system, gives it new values, and keeps it live. From the project's root:
 *
 *     go build -buildmode=c-shared -o libasolve.so ./capi
 *     cc -Icapi capi/example/example.c -L. -lasolve -Wl,-rpath,. -o example && ./example
 */
#include <stdio.h>
#include <stdlib.h>

#include "asolve.h"

static void check(asolve_handle h, int code) {
	char message[256];
	if (code != ASOLVE_OK) {
		asolve_message(h, message, sizeof message);
		fprintf(stderr, "asolve: %s\n", message);
	}
	if (code < 0) {
		exit(1);
	}
}

int main(void) {
	int32_t starts[] = {0, 2, 4}, indices[] = {0, 1, 0, 1};
	double values[] = {4, -1, -1, 3}, b[] = {2, 5}, x[2];
	asolve_matrix a = {.rows = 2, .columns = 2, .entries = 4, .starts = starts, .indices = indices, .values = values};
	asolve_change change = {.kind = ASOLVE_SET_RHS, .row = 0, .value = 17};
	asolve_handle h = asolve_new();

	check(h, asolve_set(h, "tol", "1e-12"));
	check(h, asolve_prepare(h, &a));
	check(h, asolve_solve(h, NULL, 1, b, x, 0));
	printf("prepared: %.4f %.4f\n", x[0], x[1]);

	values[0] = 5;
	check(h, asolve_update(h, &a));
	check(h, asolve_solve(h, NULL, 1, b, x, 0));
	printf("updated:  %.4f %.4f\n", x[0], x[1]);

	check(h, asolve_start(h, &a, b));
	check(h, asolve_apply(h, NULL, 1, &change, x));
	printf("changed:  %.4f %.4f\n", x[0], x[1]);

	check(h, asolve_free(h));
	return 0;
}
