-- Exchange rates, and the currency of a portfolio's amounts.

alter table weights add column amount_currency text;

create table quotes (
    delivery_id integer not null,
    pair text not null,
    month date not null,
    date date not null,
    rate double not null
);

-- Each download repeats the last, so a retracted quote stays out of every file that has it.
create macro quotes_in_force(known_at) as table
with counting as (from quotes join in_force(known_at) using (delivery_id)),
retracted as (
    select pair, counting.month, rate
    from counting
    join parts_retracted(known_at) as parts using (delivery_id)
    where coalesce(parts.series_id = pair, true) and coalesce(parts.month = counting.month, true)
)
from counting anti join retracted using (pair, month, rate);

create or replace macro members_in_force(of_role) as table
select delivery_id, series_id, first_month, last_month
from spans_in_force(null)
where role = of_role
union all
select distinct delivery_id, series_id, null, null
from attributes
where of_role = 'master' and delivery_id in (select delivery_id from in_force(null) where role = 'master')
union all
select delivery_id, pair, min(month), max(month)
from quotes_in_force(null)
where of_role = 'fx'
group by delivery_id, pair;
