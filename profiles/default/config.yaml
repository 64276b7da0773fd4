# Snakemake applies this profile to every run, on top of any cluster profile.

# After a crash, redo the jobs that were cut short without asking.
rerun-incomplete: true
# Snakemake's lock outlives a killed run. The workflow takes one on outdir that does not.
nolock: true
# The default scheduler starts a solver for each round, which costs more than it saves here.
scheduler: greedy
# The keys say when settings or methods have changed. With the other triggers, upgrading or
# moving hdci could redo every job.
rerun-triggers: [mtime]
# Content is in the keys already, and a checksum would hide an outdated result's new input.
max-checksum-file-size: "0"
