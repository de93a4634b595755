"""Rare events of a job that others can overtake: by class, size, recency or chance.

contest    who can keep the job from a server, and for how long they must
route      one way for that to happen, as a twist
spell      the likeliest way with given phases, by Chernoff's bound
phases     the search over those phases
jumps      the ways in which a few long jobs do most of it
aims       what the job's own size and patience leave for the others to do
ladder     which values of those count
strata     which routes a path mixes, and how far back it begins
fork       new remainders for the jobs in service, where a spell is shorter than a job
tables     the routes, as tables for the core
paths      a stratum as it is run, and what it learns from a pilot
estimator  the plan, and the pilot runs that tune it
"""
