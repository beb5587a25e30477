title: a fixed ration
response: a
