"""The web server. Gunicorn keeps the processes running, Uvicorn speaks HTTP, and Django runs on a pool of threads.

All waiting is done on Uvicorn's event loop, where it costs no thread and no database connection. An SC posts bids:

1. `connection` drops the client if it stalls, at this step or any later one.
2. `exchange` receives the whole body, and stamps its arrival. From here on, no close that it met can run.
3. `threads` gives it the next free thread, and Django answers.
4. `backlog` takes the reply at once, which frees the thread, and `exchange` sends it at the client's pace.

A request with `wait=` that has nothing new goes to `waiters` after step 3, until `listener` hears of an entry for it.
"""
