//! AADL architectures with error annexes, as generalised stochastic Petri nets.
