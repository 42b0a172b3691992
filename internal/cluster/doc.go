// Package cluster carries the pool's block exchange across processes, over NATS.
//
// A [Job] belongs to the coordinator, the process that has the whole system and runs
// the engine. It divides each epoch's blocks among itself and the processes that run
// [Work]; such a division is a plan. Every process sweeps its share with the ordinary
// pool, and sends the values that others read straight to them. Whenever the engine
// wants to verify, the job collects all values, which is also its checkpoint.
//
// The coordinator holds all that matters, and the server nothing. So there is one way
// to recover from the loss of a worker, which is a new plan, and one from any trouble
// with the server, which is a new session: fresh buckets that the workers join again.
package cluster
