"""Every number that a reading rule compares with, and its reason. Returns are in decimals."""

from hedgescore.transforms.parsing.units.declarations import Threshold


class Limit:
    # How much data there is
    few_values = Threshold(3, "Two values can be alike by chance.")
    enough_values = Threshold(6, "Fewer values show no pattern.")
    one_year = Threshold(12, "A fund can have a smooth or lucky run that is shorter.")
    two_years = Threshold(24, "Hardly any fund keeps up an extreme record this long.")
    database_series = Threshold(24, "Nobody adds a column by hand to a larger table.")
    # The size of the numbers as written
    tiny = Threshold(0.04, "As a percentage, a typical month this small would be cash's.")
    largest_decimal = Threshold(0.1, "No fund's typical month is under 0.1%.")
    smallest_percent = Threshold(0.35, "No fund's typical month is 35%.")
    smallest_short_percent = Threshold(0.6, "A few months of a volatile fund can pass 35%.")
    smallest_wild_percent = Threshold(0.2, "Months of 20% with one over 100% are too wild.")
    quiet_cash_percent = Threshold(0.025, "Cash pays 0.03% a month; nothing pays 3% for years.")
    wild_value = Threshold(0.5, "In decimals, a month beyond 50% is rare.")
    wild_share = Threshold(0.05, "A volatile fund has a wild month in two years.")
    ruin_share = Threshold(0.03, "Fewer values below -1 may be typing errors.")
    smallest_price = Threshold(25, "No typical return is this large, even in percent.")
    smallest_steady_price = Threshold(4, "A fund that never loses does not earn 4% a month.")
    stray_share = Threshold(0.02, "A smaller part of a table says nothing about the rest.")
    column_outlier = Threshold(25, "No fund's months are this many times its peers'.")
    # How the numbers move
    sign_changes = Threshold(0.15, "Returns cross zero often, and yields seldom.")
    short_steady_drift = Threshold(0.04, "A few returns are seldom this close by chance.")
    steady_drift = Threshold(0.1, "Prices and yields mostly move under 10% a month.")
    nav_drift = Threshold(0.15, "A volatile NAV mostly moves under 15% a month.")
    price_drift = Threshold(0.25, "Even a volatile price mostly moves under 25% a month.")
    erratic_drift = Threshold(0.35, "Returns mostly differ from the last by over a third.")
    moving_drift = Threshold(0.01, "A money fund's NAV moves less, and may keep to its mean.")
    no_persistence = Threshold(0.15, "Even a short run of prices keeps more.")
    some_persistence = Threshold(0.5, "Returns keep less of the last value, even with stale marks.")
    high_persistence = Threshold(0.8, "The smoothest funds' returns keep less.")
    few_reversals = Threshold(0.35, "Random steps reverse half the time, and an average's less.")
    near_factor = Threshold(3, "Prices of one kind, or a fund's steady gains, stay within this.")
    # Gains in every month
    cash_gain = Threshold(0.007, "Cash seldom pays more for a month.")
    lender_gain = Threshold(0.015, "Few lenders earn more, and US bills never have.")
    inflation_gain = Threshold(0.04, "Only high inflation gives this month after month.")
    no_fund_gain = Threshold(0.08, "No fund keeps this up.")
    absurd_gain = Threshold(0.25, "No fund has six months of this size.")
    # Series among prices
    tiny_price = Threshold(0.02, "Returns in decimals stay below this, and quoted prices do not.")
    small_price = Threshold(0.8, "A NAV that starts at 1 is above this at some time.")
    percent_sized_price = Threshold(5, "Steady gains in percent stay below this.")
    yield_sized_price = Threshold(8, "Yields in percent mostly stay below this, as do rallies.")
    largest_price = Threshold(50_000, "One share seldom costs more.")
    assets_factor = Threshold(300, "Share classes differ a hundredfold at most.")
    # Risk-free rates as written
    largest_rate_percent = Threshold(1.5, "Cash seldom pays 1.5% a month, but often for a year.")
    largest_rate_decimal = Threshold(0.2, "As a decimal, this would be 20% a year or a month.")
    largest_yield = Threshold(100, "Larger numbers are prices, volumes or counts.")
    cash_index_drift = Threshold(0.015, "An index of cash moves by one month's interest.")
    cash_index_falls = Threshold(0.05, "It falls only while rates are negative.")
    # Days between reports
    daily_step = Threshold(4, "A weekend with a holiday.")
    weekly_step = Threshold(17, "A fortnight, or half a month.")
    monthly_step = Threshold(45, "A longer step has skipped a month.")
    quarterly_step = Threshold(80, "A quarter, less some days for an early report.")
    period_slack = Threshold(5, "Reports are dated on the last business day, or near it.")
    week_start_share = Threshold(0.7, "Holidays move some of the weeks' dates.")
    rounded_cash = Threshold(0.0003, "Cash near zero rounds to 0 in most months, and to this.")
    # Sentinels, and stretches in other units
    smallest_sentinel = Threshold(80, "Vendors use -88, 99 or -100; no return repeats this.")
    sentinel_factor = Threshold(5, "A code stands far from the series' other values.")
    wild_run = Threshold(4, "Even in a bubble, fewer months running are beyond 50%.")
    tiny_percent = Threshold(0.06, "Returns in decimals are mostly smaller; in percent, larger.")
    # Columns that are derived from others
    nav_tolerance = Threshold(1.25, "Rounding and fees part a return from the NAV's change.")
    ytd_margin = Threshold(4, "One reading must fit clearly better than the other.")
    ytd_fit = Threshold(0.05, "The miss must be small beside the months' sizes.")
    ytd_tolerance = Threshold(0.0025, "Twelve months and a total, rounded to 0.1%, differ by this.")
    pair_share = Threshold(0.7, "A level drops by its payouts in the other months.")
    pair_tolerance = Threshold(0.001, "However coarse the rounding, a tracker's costs must show.")
    in_step_share = Threshold(0.95, "Two different funds part ways more often.")
    average_tolerance = Threshold(0.03, "Rounding, as a share of the other column's usual step.")
    calmer_drift = Threshold(0.7, "An average moves clearly less than what it averages.")


THRESHOLDS = {name: each for name, each in vars(Limit).items() if isinstance(each, Threshold)}
