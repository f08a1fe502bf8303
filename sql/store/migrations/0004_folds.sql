-- A vendor sends its whole history every month. These tables hold what the deliveries in `folded`
-- come to, so that a night reads only the later ones. They are a cache, which any run can make again.

create table folded (precedence integer not null, delivery_id integer not null, n_parts integer not null);

create table folded_returns (
    series_id text,
    month date,
    ret double,
    aum double,
    delivery_id integer,  -- the last that gave the month
    first_received date
);

create table folded_changes (
    series_id text,
    month date,
    old_ret double,
    new_ret double,
    old_delivery_id integer,
    delivery_id integer,
    first_received date
);

create table folded_attributes (
    series_id text,
    field text,
    from_master boolean,
    value text,
    delivery_id integer
);

-- In these macros, the folded tables stand in for the deliveries up to `upto`; 0 is for none.

create macro readings(known_at, upto) as table
select series_id, month, ret, aum, delivery_id, precedence, first_received
from folded_returns
join in_force(known_at) using (delivery_id)
where upto > 0
union all
select series_id, month, ret, aum, delivery_id, precedence, received
from observations_in_force(known_at)
where delivery_id > upto;

-- The newest value of each month. arg_max passes over nulls, so a file without AUM erases none.
create macro merged_returns(known_at, upto) as table
select
    series_id,
    month,
    arg_max(ret, precedence) as ret,
    arg_max(aum, precedence) as aum,
    arg_max(delivery_id, precedence) as delivery_id,
    min(first_received) as first_received
from readings(known_at, upto)
group by series_id, month;

-- Each value that replaced another. The first step spares the window all that never changed.
create macro merged_changes(known_at, upto) as table
with changed as (
    select series_id, month
    from readings(known_at, upto)
    group by series_id, month
    having max(ret) - min(ret) > 1e-12
)
from folded_changes where upto > 0
union all
select
    series_id,
    month,
    lag(ret) over earlier as old_ret,
    ret as new_ret,
    lag(delivery_id) over earlier,
    delivery_id,
    first(first_received) over earlier
from readings(known_at, upto)
semi join changed using (series_id, month)
window earlier as (partition by series_id, month order by precedence)
qualify abs(new_ret - old_ret) > 1e-12;

create macro merged_attributes(known_at, upto) as table
select
    series_id,
    field,
    from_master,
    arg_max_null(value, precedence) as value,
    arg_max(delivery_id, precedence) as delivery_id
from (
    select series_id, field, from_master, value, delivery_id, precedence
    from folded_attributes
    join in_force(known_at) using (delivery_id)
    where upto > 0
    union all
    select series_id, field, from_master, value, delivery_id, precedence
    from attributes_in_force(known_at)
    where delivery_id > upto and (from_master or value is not null)
)
group by series_id, field, from_master;
