-- What masters, and what files of returns, now say of the series in `incoming`.
from {attributes} semi join incoming using (series_id)
