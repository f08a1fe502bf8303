select
    deliveries.*,
    nullif(max(delivery_id) over (partition by arrival_id), delivery_id) as replaced_by,
    case
        when retracted_on is not null then 'retracted'
        when replaced_by is not null then 'replaced'
        else 'accepted'
    end as status,
    retracted_on,
    reason as retraction_reason,
    precedence is not null as in_force,
    feed
from deliveries
left join delivery_feeds() using (delivery_id)
left join retractions using (delivery_id)
left join in_force($known_at) using (delivery_id)
order by delivery_id
