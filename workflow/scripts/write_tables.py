"""Write the tables that the rule lists. hdci/analysis/tables.py has the function for each."""

from start import job

from hdci.pipeline import storage, stored

with job:
    results = stored.target_results(job)
    earlier = set(results.tables)
    stored.write_results(job, results)
    # Later jobs need more than a text file's six digits.
    new_tables = {name: table for name, table in results.tables.items() if name not in earlier}
    storage.save_tables(job.output.tables, new_tables)
