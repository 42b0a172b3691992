// Package cluster solves a linear system on several processes, which talk over NATS.
//
// A [Job] belongs to the coordinator, the process that has the inputs. The others run
// [Work]. The words that the files share:
//
//   - A member is a worker that holds a lease in the job's key-value bucket.
//   - A block is a set of rows that always move together.
//   - A plan deals the blocks out to ranks: the members, and perhaps the coordinator.
//   - A share is the rows of one rank. Its ghosts are the foreign nodes that they read,
//     and a border is the nodes that pass between two shares.
//   - A link carries messages reliably and in order, at the pace of the line: the
//     coordinator's requests to a member and the replies, or border values between shares.
//   - A session is the job's use of the server for as long as that works.
//
// Shares iterate by relaxation, exchanging border values, or by multigrid, exchanging coarse
// vectors with the coordinator (see package substructure). Under the asynchronous
// schedule the coordinator answers the shares that have reported, and one that waits cycles on
// its interior. At a checkpoint the coordinator collects x, and each share verifies its rows
// of that frozen vector.
//
// The coordinator can read any row again and keeps the last x, and the server holds only
// leases. So there is one way to recover from the loss of a worker, which is a new plan,
// and one from any trouble with the server, which is a new session.
package cluster
