title: Day
values: {computed.limit: 7}
