-- How much survivorship and backfill add to each strategy's annual return.
select strategy, survivorship_bias, backfill_bias
from biases
where period = 'all'
order by strategy
