-- The weights of portfolios. A null series_id is cash.

create table weights (
    delivery_id integer not null,
    portfolio text not null,
    date date not null,
    series_id text,
    weight double not null
);

-- What is retracted is a portfolio or a month, never one holding: that would turn it into cash.
create macro weights_in_force(known_at) as table
select *
from weights
join in_force(known_at) using (delivery_id)
where not exists (
    from parts_retracted(known_at) as parts
    where parts.delivery_id = weights.delivery_id
        and coalesce(parts.series_id = weights.portfolio, true)
        and coalesce(parts.month = last_day(weights.date), true)
);
