"""What every app's pages are made with: the page wrapper, links, paging, wording and charts."""
