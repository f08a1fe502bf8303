-- Every strategy that a delivery has named, whether or not it still counts.
select distinct value from attributes where field = 'strategy' and value is not null
